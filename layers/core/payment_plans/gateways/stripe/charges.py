"""An attempt is one PaymentIntent, created and confirmed in one request."""

from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING

from payment_plans.domain.accounts.charge import Charge, Outcome, Result
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.gateways.port import GatewayUnavailable
from payment_plans.gateways.stripe import declines, instruments, results
from payment_plans.gateways.stripe.connection import Exchange, Rejected
from payment_plans.gateways.stripe.currencies import BANK_DEBITS, to_stripe
from payment_plans.gateways.stripe.objects import Intent, StripeCharge, marks

if TYPE_CHECKING:
    from stripe.params import PaymentIntentCreateParams


def send(exchange: Exchange, charge: Charge, now: datetime) -> Result:
    kind = "card" if charge.instrument_type is InstrumentType.CARD else BANK_DEBITS.get(charge.currency)
    if kind is None:
        return _declined(charge, None, "payment_method_currency_mismatch", hard=False)
    request = _request(exchange.merchant_id, charge, kind)
    try:
        intent = exchange.write(
            Intent, lambda v1: v1.payment_intents.create(request, {"idempotency_key": charge.key})
        )
    except Rejected as rejected:
        return _decline_or_raise(exchange, charge, rejected)
    result = results.result_of(intent, charge.attempt, now, now)
    if result is None:
        raise GatewayUnavailable(f"Stripe left {intent.id} as {intent.status}.")
    return result


def _request(merchant_id: str, charge: Charge, kind: str) -> "PaymentIntentCreateParams":
    """A resend must match to the letter, so a change here delays attempts in flight by a day."""
    request: PaymentIntentCreateParams = {
        "amount": to_stripe(charge.amount_cents, charge.currency),
        "currency": charge.currency.lower(),
        "payment_method": charge.token,
        "allowed_payment_method_types": [kind],
        "confirm": True,
        "off_session": True,
        "metadata": marks(merchant_id, charge.payment_id, charge.attempt),
    }
    if charge.gateway_customer:
        request["customer"] = charge.gateway_customer
    if charge.recipient:
        request["transfer_data"] = {"destination": charge.recipient}
    return request


def _decline_or_raise(exchange: Exchange, charge: Charge, rejected: Rejected) -> Result:
    """Only what is wrong with this payment or instrument is a decline. The rest holds the payment."""
    error, intent = rejected.error, rejected.error.payment_intent
    reference = intent.id if intent else None
    if rejected.status == 402 or (intent and intent.last_payment_error):
        code, hard = declines.classify(error)
        if code in declines.VAGUE and not hard and error.charge:
            code, hard = declines.classify(error, _failed_charge(exchange, error.charge))
        if code in declines.ACCOUNT_FAULTS:
            raise rejected
        return replace(_declined(charge, reference, code, hard), advice=error.network_advice_code)
    # Stripe's error for a detached PaymentMethod has no code to tell it by.
    method = instruments.look_up(exchange, charge.token, charge.gateway_customer)
    if method is None or method.customer != charge.gateway_customer:
        return _declined(charge, reference, "payment_method_detached", hard=True)
    if error.param == "customer" and rejected.missing:
        return _declined(charge, reference, "customer_deleted", hard=True)
    if method.details.blocked:
        return _declined(charge, reference, "payment_method_bank_account_blocked", hard=True)
    if declines.concerns_payment(error):
        return _declined(charge, reference, *declines.classify(error))
    raise rejected


def _failed_charge(exchange: Exchange, charge_id: str) -> StripeCharge:
    try:
        return exchange.read(StripeCharge, lambda v1: v1.charges.retrieve(charge_id))
    except GatewayUnavailable as error:
        # Not a refusal, whatever became of this read: the attempt was made, and recovery finds it.
        raise GatewayUnavailable(f"The reason for a decline could not be read. {error}") from None


def _declined(charge: Charge, reference: str | None, code: str, hard: bool) -> Result:
    return Result(charge.attempt, Outcome.DECLINED, charge.amount_cents, reference, code, hard)
