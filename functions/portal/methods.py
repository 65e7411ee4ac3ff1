"""Entering a payment method: a choice of test ones in the sandbox, or else the gateway's own page."""

from dataclasses import replace

from payment_plans.domain.errors import Invalid
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.gateways.sandbox import TOKENS
from payment_plans.services.access.merchants import SANDBOX_GATEWAY
from payment_plans.web import Reply
from portal.visit import Visit

MAX_SETUP_ID = 255


def choices(visit: Visit, kind: InstrumentType | None) -> dict[str, str]:
    if visit.session.merchant.gateway != SANDBOX_GATEWAY:
        return {}
    return {
        token: known.label
        for token, known in TOKENS.items()
        if kind in (None, InstrumentType.BANK_DEBIT if known.bank else InstrumentType.CARD)
    }


def chosen(visit: Visit) -> str:
    token = visit.fields.get("token", "")
    if token not in choices(visit, None):
        raise Invalid("token", "Choose one of the payment methods.")
    return token


def setup_id(visit: Visit) -> str:
    """What the gateway's page came back with, if the payer has been there."""
    return (visit.fields if visit.posted else visit.request.query()).get("setup", "")[:MAX_SETUP_ID]


def leaving(page: Reply, url: str) -> Reply:
    """A redirect would need the gateway's host in `form-action`, and a merchant may have their own."""
    return replace(page, headers=page.headers | {"Refresh": f"0; url={url}"})
