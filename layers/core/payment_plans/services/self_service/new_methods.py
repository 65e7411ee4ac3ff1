"""A payment method that a payer saves, from a plan's page or from their own."""

from datetime import datetime

from payment_plans.domain.agreements.customer import Customer, Instrument
from payment_plans.domain.errors import Invalid
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.gateways.port import Setup
from payment_plans.services.session import Session

_UNKNOWN = "not_yet_entered"


def start_setup(
    session: Session, customer: Customer, currency: str, kind: InstrumentType | None, return_url: str
) -> str | None:
    """The gateway's page for a new instrument, if it has one."""
    known = next((i.gateway_customer for i in reversed(customer.instruments) if i.gateway_customer), None)
    return session.gateway.start_setup(Setup(customer.id, currency, kind, known, return_url))


def inspected(session: Session, token: str) -> Instrument:
    facts, now = session.gateway.inspect(token), session.app.now()
    return Instrument(
        id=session.app.new_id("pm"),
        token=token,
        created_at=now,
        updated_at=now,
        by_name_only=True,
        type=facts.type,
        us_bank=facts.us_bank,
        gateway_customer=facts.gateway_customer,
        label=facts.label,
    )


def stand_in(kind: InstrumentType, now: datetime) -> Instrument:
    """For rehearsing a method that the payer has yet to enter."""
    return Instrument(
        id=_UNKNOWN, type=kind, token=_UNKNOWN, created_at=now, updated_at=now, by_name_only=True
    )


def keep(customer: Customer, new: Instrument) -> Instrument:
    """Answers with the one on file, if its token is already."""
    known = next((i for i in reversed(customer.instruments) if i.token == new.token), None)
    if known and known.dead_code:
        raise Invalid("token", "The bank has refused this payment method; please choose another.")
    if known is None:
        customer.add_instrument(new, default=False)
    return known or new
