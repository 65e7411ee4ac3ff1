"""Saving an instrument on Stripe's own page: Checkout in setup mode."""

import re
from typing import TYPE_CHECKING

from payment_plans.domain.errors import Invalid
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.gateways.port import GatewayUnavailable, Setup
from payment_plans.gateways.stripe.connection import Exchange, Rejected
from payment_plans.gateways.stripe.currencies import BANK_DEBITS
from payment_plans.gateways.stripe.objects import MERCHANT, Checkout

if TYPE_CHECKING:
    from stripe.params.checkout import SessionCreateParams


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
        raise Invalid("setup", "There is no such setup for this customer.")
    saved = checkout.setup_intent
    if checkout.status != "complete" or not (saved and saved.status == "succeeded" and saved.payment_method):
        raise Invalid("setup", "The payment method has not been saved and verified yet.")
    return saved.payment_method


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
        "metadata": {MERCHANT: exchange.merchant_id},
        "success_url": f"{setup.return_url}{joint}setup={{CHECKOUT_SESSION_ID}}",
        "cancel_url": setup.return_url,
    }
    if "us_bank_account" in kinds:  # Micro-deposits take days, and nobody would come back to finish.
        request["payment_method_options"] = {"us_bank_account": {"verification_method": "instant"}}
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
