"""Saving an instrument on Stripe's own page: Checkout in setup mode."""

import re
from typing import TYPE_CHECKING

from payment_plans.domain.errors import Invalid, Sentence
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.gateways.port import GatewayEvent, GatewayUnavailable, Setup
from payment_plans.gateways.stripe.connection import Exchange, Rejected
from payment_plans.gateways.stripe.currencies import BANK_DEBITS
from payment_plans.gateways.stripe.objects import MERCHANT, PURPOSE, Checkout, Page, SetupIntent

if TYPE_CHECKING:
    from stripe.params.checkout import SessionCreateParams

_DEPOSIT = Sentence(
    "This bank account has not been saved yet. The payment service is sending it a small deposit, "
    "which takes a day or two. Confirm that deposit, and the account is then saved for you."
)
_DEPOSIT_AT = Sentence(
    "This bank account has not been saved yet. The payment service is sending it a small deposit, "
    "which takes a day or two. Confirm that deposit at {url}, and the account is then saved for you."
)


def start(exchange: Exchange, setup: Setup) -> str:
    try:
        checkout = _create(exchange, setup, setup.gateway_customer)
    except Rejected as rejected:
        if not (rejected.missing and rejected.error.param == "customer"):
            raise
        checkout = _create(exchange, setup, None)  # Deleted at Stripe; the payer must still get on.
    if checkout.url is None:
        raise GatewayUnavailable("Stripe gave no page to send the payer to.")
    return checkout.url


def finish(exchange: Exchange, setup_id: str, customer_id: str) -> str:
    checkout = _retrieve(exchange, setup_id)
    owner = checkout and ((checkout.metadata or {}).get(MERCHANT), checkout.client_reference_id)
    if checkout is None or owner != (exchange.merchant_id, customer_id):
        raise Invalid("setup", Sentence("There is no such setup for this customer."))
    saved = checkout.setup_intent
    deposits = saved and saved.next_action and saved.next_action.verify_with_microdeposits
    if deposits:
        url = deposits.hosted_verification_url
        raise Invalid("setup", Sentence(_DEPOSIT_AT, url=url) if url else _DEPOSIT)
    if checkout.status != "complete" or not (saved and saved.status == "succeeded" and saved.payment_method):
        raise Invalid("setup", Sentence("The payment method has not been saved and verified yet."))
    return saved.payment_method


def event_of(checkout: Checkout, merchant_id: str) -> GatewayEvent | None:
    metadata = checkout.metadata or {}
    if metadata.get(MERCHANT) != merchant_id or not checkout.client_reference_id:
        return None
    return GatewayEvent(
        setup_id=checkout.id, customer_id=checkout.client_reference_id, purpose=metadata.get(PURPOSE, "")
    )


def trace(exchange: Exchange, intent_id: str) -> GatewayEvent | None:
    """A SetupIntent does not name its Checkout Session, which may have been completed days before."""
    customer = exchange.read(SetupIntent, lambda v1: v1.setup_intents.retrieve(intent_id)).customer
    if customer is None:
        return None
    for checkout in exchange.every(
        Page[Checkout], lambda v1, page: v1.checkout.sessions.list(page | {"customer": customer})
    ):
        if checkout.setup_intent and checkout.setup_intent.id == intent_id:
            return event_of(checkout, exchange.merchant_id)
    return None


def _create(exchange: Exchange, setup: Setup, gateway_customer: str | None) -> Checkout:
    offered = {InstrumentType.CARD: "card", InstrumentType.BANK_DEBIT: BANK_DEBITS.get(setup.currency)}
    kinds = [name for kind, name in offered.items() if name and setup.kind in (None, kind)]
    if not kinds:
        raise Invalid("payment_method", f"Stripe takes no bank debits in {setup.currency} here.")
    joint = "&" if "?" in setup.return_url else "?"
    request: SessionCreateParams = {
        "mode": "setup",
        "currency": setup.currency.lower(),
        "allowed_payment_method_types": [*kinds],
        "client_reference_id": setup.customer_id,
        "metadata": {MERCHANT: exchange.merchant_id} | ({PURPOSE: setup.purpose} if setup.purpose else {}),
        "setup_intent_data": {"metadata": {MERCHANT: exchange.merchant_id}},
        "managed_payments": {"enabled": False},  # Where it is on by default, it refuses setup mode.
        "success_url": f"{setup.return_url}{joint}setup={{CHECKOUT_SESSION_ID}}",
        "cancel_url": setup.return_url,
    }
    if "us_bank_account" in kinds:  # At once where the bank can, and else by micro-deposits.
        request["payment_method_options"] = {"us_bank_account": {"verification_method": "automatic"}}
    if "acss_debit" in kinds:
        request["payment_method_options"] = {
            "acss_debit": {
                "currency": "cad",
                "verification_method": "automatic",
                "mandate_options": {
                    "payment_schedule": "combined",  # A plan's dates, and what the payer asks for.
                    "interval_description": "on the dates of your payment plans",
                    "transaction_type": "personal",
                },
            }
        }
    if gateway_customer:
        request["customer"] = gateway_customer
    else:
        request["customer_creation"] = "always"
    return exchange.write(Checkout, lambda v1: v1.checkout.sessions.create(request))


def _retrieve(exchange: Exchange, setup_id: str) -> Checkout | None:
    if not re.fullmatch(r"cs_\w{1,250}", setup_id, re.ASCII):
        return None
    try:
        return exchange.read(
            Checkout, lambda v1: v1.checkout.sessions.retrieve(setup_id, {"expand": ["setup_intent"]})
        )
    except Rejected as rejected:
        if not rejected.missing:
            raise
        return None
