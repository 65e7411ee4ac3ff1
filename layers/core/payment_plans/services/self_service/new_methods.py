"""A payment method that a payer saves, from a plan's page or from their own."""

from datetime import datetime

from payment_plans.domain.agreements.customer import Customer, Instrument
from payment_plans.domain.errors import Invalid
from payment_plans.domain.merchants.gateway_news import FinishedSetup
from payment_plans.domain.scheduling.terms import InstrumentType, Terms
from payment_plans.gateways.catalogue import takes_cards
from payment_plans.gateways.port import Setup
from payment_plans.services.access.merchants import SANDBOX_GATEWAY
from payment_plans.services.aliases import digest
from payment_plans.services.payers import instruments
from payment_plans.services.self_service import signup_rates
from payment_plans.services.self_service.purposes import Purpose
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction

_UNKNOWN = "not_yet_entered"


def start_setup(
    session: Session,
    customer: Customer,
    currency: str,
    kind: InstrumentType | None,
    return_url: str,
    purpose: Purpose | str,
) -> str | None:
    """The gateway's page for a new instrument, if it has one."""
    if customer.signed_up and session.merchant.gateway != SANDBOX_GATEWAY:
        signup_rates.count_gateway_page(session, customer.id)
    known = next((i.gateway_customer for i in reversed(customer.instruments) if i.gateway_customer), None)
    return session.gateway.start_setup(Setup(customer.id, currency, kind, known, return_url, str(purpose)))


def inspected(session: Session, token: str) -> Instrument:
    facts = session.gateway.inspect(token)
    if facts.lacks_mandate:
        raise Invalid("setup", "Your bank has no active mandate for this account yet.")
    return instruments.new(session, token, facts).but(by_name_only=True)


def finished(tx: Transaction, setup_id: str) -> FinishedSetup | None:
    return tx.find(FinishedSetup, digest("setup", setup_id))


def is_used(tx: Transaction, setup_id: str) -> bool:
    record = finished(tx, setup_id)
    return record is not None and record.used


def note_finished(tx: Transaction, setup_id: str, instrument: Instrument, *, used: bool) -> None:
    record = finished(tx, setup_id) or tx.add(FinishedSetup(id=digest("setup", setup_id), instrument_id=""))
    record.instrument_id, record.used = instrument.id, used


def soonest_kind(session: Session, terms: Terms) -> InstrumentType:
    """A card, where the plan and the gateway take one: a bank account is never charged sooner."""
    by_card = takes_cards(session.merchant.gateway)
    return terms.payment_method or (InstrumentType.CARD if by_card else InstrumentType.BANK_DEBIT)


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
