"""An attempt is one GoCardless payment, which can be canceled until it is submitted to the banks."""

from dataclasses import replace
from datetime import datetime

from payment_plans.domain.accounts.charge import CANCELED, Charge, Lookup, Outcome, Remedy, Result
from payment_plans.gateways.gocardless import lookups, mandates, results
from payment_plans.gateways.gocardless.connection import Exchange, KeyUsed, Rejected
from payment_plans.gateways.gocardless.objects import MERCHANT, Debit, Mandate, mark, marks
from payment_plans.gateways.gocardless.schemes import ACH, BY_CURRENCY, SCHEMES
from payment_plans.gateways.port import GatewayUnavailable, RequestRefused


def send(exchange: Exchange, charge: Charge, now: datetime) -> Result:
    try:
        try:
            return results.outline(_create(exchange, charge), charge.attempt, now)
        except Rejected as rejected:
            return _after_refusal(exchange, charge, rejected, now)
    except KeyUsed as used:
        return _made_earlier(exchange, charge, used.resource_id, now)


def cancel(exchange: Exchange, lookup: Lookup, now: datetime) -> Result | None:
    if lookup.reference is None:
        return None
    debit = exchange.read(Debit, "Payments", lookup.reference)
    payment_id, attempt = mark(debit.metadata, exchange.merchant_id) or (None, 0)
    if payment_id != lookup.payment_id:
        return None
    if results.outline(debit, attempt, now).cancelable:
        try:  # The metadata goes on the event, which is how a later look knows that it was us.
            debit = exchange.cancel(
                Debit, "Payments", debit.id, {"metadata": {MERCHANT: exchange.merchant_id}}
            )
            return results.outline(debit, attempt, now)
        except Rejected as rejected:
            if not rejected.about("cancellation_failed"):
                raise
        debit = exchange.read(Debit, "Payments", debit.id)
    result = results.standing(exchange, debit, attempt, now)
    # One that awaits the payer's approval can be stopped only once they have given it.
    return replace(result, remedy=None) if result.code == CANCELED and not result.hard else result


def _create(exchange: Exchange, charge: Charge) -> Debit:
    fields: dict[str, object] = {
        "amount": charge.amount_cents,
        "currency": charge.currency,
        "links": {"mandate": charge.token},
        "metadata": marks(exchange.merchant_id, charge.payment_id, charge.attempt),
        "retry_if_possible": False,  # Each try needs the engine's check of consent.
    }
    if charge.collect_on:
        fields["charge_date"] = charge.collect_on.isoformat()
    if charge.currency == ACH.currency:
        fields["faster_ach"] = False
    return exchange.create(Debit, "Payments", fields, charge.key)


def _after_refusal(exchange: Exchange, charge: Charge, rejected: Rejected, now: datetime) -> Result:
    """Only what is wrong with this payment or mandate is a decline. The rest holds the payment."""
    try:
        mandate = mandates.in_force(exchange, charge.token)
    except Rejected as gone:
        if gone.status != 410:
            raise
        return _declined(charge, "customer_data_removed", hard=True)
    except GatewayUnavailable as error:
        raise RequestRefused(f"{rejected} {error}") from None
    if decline := _decline(charge, mandate):
        # An earlier request may have got through while the mandate still stood.
        earlier = lookups.on_mandates(exchange, {charge.token, mandate.id}, charge)
        return _made_earlier(exchange, charge, earlier.id, now) if earlier else decline
    too_soon = charge.collect_on and charge.collect_on < (
        mandate.next_possible_standard_ach_charge_date
        or mandate.next_possible_charge_date
        or charge.collect_on
    )
    # With no date it is collected on the first day possible, which is after its own.
    mended = replace(charge, token=mandate.id, collect_on=None if too_soon else charge.collect_on)
    if mended == charge:
        raise rejected
    return results.outline(_create(exchange, mended), charge.attempt, now)


def _decline(charge: Charge, mandate: Mandate) -> Result | None:
    scheme = BY_CURRENCY.get(charge.currency)
    if code := mandates.why_unusable(mandate):
        return _declined(charge, code, hard=True, remedy=Remedy.MANDATE)
    if scheme is None or scheme is not SCHEMES.get(mandate.scheme or ""):
        return _declined(charge, "currency_mismatch", remedy=Remedy.ANOTHER_INSTRUMENT)
    return _declined(charge, "amount_too_small") if charge.amount_cents < scheme.minimum else None


def _made_earlier(exchange: Exchange, charge: Charge, debit_id: str, now: datetime) -> Result:
    try:
        debit = exchange.read(Debit, "Payments", debit_id)
        made = mark(debit.metadata, exchange.merchant_id), debit.amount, debit.currency
        if made == ((charge.payment_id, charge.attempt), charge.amount_cents, charge.currency):
            return results.standing(exchange, debit, charge.attempt, now)
    except GatewayUnavailable as error:
        # Not a refusal, whatever became of this read: the attempt was made, and recovery finds it.
        raise GatewayUnavailable(f"This key made {debit_id}, which could not be read. {error}") from None
    raise GatewayUnavailable(f"This key made {debit_id}, which is another charge.")


def _declined(charge: Charge, code: str, hard: bool = False, remedy: Remedy | None = None) -> Result:
    return Result(charge.attempt, Outcome.DECLINED, charge.amount_cents, None, code, hard, remedy=remedy)
