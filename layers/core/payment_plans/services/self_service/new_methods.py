"""A payment method that a payer saves, from a plan's page or from their own."""

from datetime import datetime

from payment_plans.domain.agreements.customer import Customer, Instrument
from payment_plans.domain.errors import Invalid
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.gateways.port import Setup
from payment_plans.services.payers import instruments
from payment_plans.services.session import Session

_UNKNOWN = "not_yet_entered"


def start_setup(
    session: Session, customer: Customer, currency: str, kind: InstrumentType | None, return_url: str
) -> str | None:
    """The gateway's page for a new instrument, if it has one."""
    known = next((i.gateway_customer for i in reversed(customer.instruments) if i.gateway_customer), None)
    return session.gateway.start_setup(Setup(customer.id, currency, kind, known, return_url))


def inspected(session: Session, token: str) -> Instrument:
    return instruments.new(session, token, instruments.inspect_new(session, token)).but(by_name_only=True)


def stand_in(kind: InstrumentType, now: datetime) -> Instrument:
    """For rehearsing a method that the payer has yet to enter."""
    return Instrument(
        id=_UNKNOWN, type=kind, token=_UNKNOWN, created_at=now, updated_at=now, by_name_only=True
    )


def keep(customer: Customer, new: Instrument) -> Instrument:
    """Answers with the one on file, if its token is already."""
    known = next((i for i in reversed(customer.instruments) if i.token == new.token), None)
    if known and known.can_return:
        customer.amend_instrument(known.id, new.created_at, mandate=new.mandate)
        customer.revive(new.token, new.created_at)
    elif known and known.dead_code:
        raise Invalid("token", "The bank has refused this payment method; please choose another.")
    if known is None:
        customer.add_instrument(new, default=False)
    return customer.instrument((known or new).id)
