"""Instruments, as the gateway has them."""

from datetime import datetime

from payment_plans.domain.agreements.customer import Customer, Doubt, Instrument
from payment_plans.domain.errors import Invalid
from payment_plans.domain.merchants.gateway_news import TokenUse
from payment_plans.gateways.port import InstrumentFacts
from payment_plans.services import fan_out
from payment_plans.services.session import Session
from payment_plans.store import listing
from payment_plans.store.transaction import Transaction


def inspect_new(session: Session, token: str) -> InstrumentFacts:
    facts = session.gateway.inspect(token)
    if facts.lacks_mandate:
        raise Invalid("token", f"It has no active mandate ({facts.lacks_mandate}); the payer must give one.")
    return facts


def new(session: Session, token: str, facts: InstrumentFacts) -> Instrument:
    now = session.app.now()
    blank = Instrument(
        id=session.app.new_id("pm"), type=facts.type, token=token, created_at=now, updated_at=now
    )
    return blank.but(**_described(token, facts))


def index(tx: Transaction, customer: Customer, instrument: Instrument) -> None:
    use = TokenUse.of(customer.id, instrument)
    if tx.find(TokenUse, use.id) is None:
        tx.add(use)


def follow_token(session: Session, token: str) -> None:
    uses = listing.children(session.app.table, session.merchant_id, TokenUse, TokenUse.digest(token))
    for customer_id in dict.fromkeys(use.customer_id for use in uses):
        follow(session, customer_id, token)


def follow(session: Session, customer_id: str, token: str) -> None:
    """Have a customer's instruments with this token show what the gateway now says of it."""
    seen = _with_token(session.get(Customer, customer_id), token)
    if not seen:
        return
    try:
        facts = session.gateway.inspect(token, seen[-1].gateway_customer)
    except Invalid:
        facts = None

    def change(tx: Transaction) -> bool:
        customer = tx.get(Customer, customer_id)
        if _with_token(customer, token) != seen:
            return False  # What changed it may be newer than these facts.
        if facts is None:
            customer.lose_token(token, tx.now)
            return True
        if facts.replaced_by:
            index(tx, customer, seen[0].but(token=facts.replaced_by))
        _take_facts(customer, seen, facts, tx.now)
        return True

    if not session.transact(change):
        follow(session, customer_id, token)
    fan_out.follow_up(session)


def _take_facts(
    customer: Customer, instruments: list[Instrument], facts: InstrumentFacts, now: datetime
) -> None:
    for each in instruments:
        changes = _described(each.token, facts)
        brand = each.brand or (each.label or "").partition(" ending")[0].lower()
        if facts.brand and brand not in ("", "card", facts.brand):
            changes |= {"doubt": Doubt.CARD_CHANGED, "doubted_at": now}
        customer.amend_instrument(each.id, now, **changes)
    token = facts.replaced_by or instruments[0].token
    if facts.lacks_mandate:
        customer.await_mandate(token, facts.lacks_mandate, now)
    else:
        customer.revive(token, now)


def _described(token: str, facts: InstrumentFacts) -> dict[str, object]:
    names = ("us_bank", "gateway_customer", "label", "expires", "brand", "mandate", "lead_time")
    return {"token": facts.replaced_by or token} | {name: getattr(facts, name) for name in names}


def _with_token(customer: Customer, token: str) -> list[Instrument]:
    return [each for each in customer.instruments if each.token == token]
