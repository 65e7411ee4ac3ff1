"""A plan with many payers, and a count of what a request costs."""

from contextlib import contextmanager

from payment_plans.domain.accounts import enrolment
from payment_plans.domain.agreements.consent import Channel, Evidence
from payment_plans.domain.agreements.customer import Customer, DebitAuthorization, Instrument
from payment_plans.domain.agreements.plan import Plan
from payment_plans.services import account_store
from payment_plans.services.access import merchants
from payment_plans.services.payers import consents
from tests.support import backend

PAYERS_PER_TRANSACTION = 10


def crowded_plan(shop, payers, **fields):
    """An active plan whose payers have all accepted. They join in batches: HTTP is ten times slower."""
    plan = shop.open_plan(**fields)
    for joined in range(0, payers, PAYERS_PER_TRANSACTION):
        session, _ = merchants.authenticate(shop.stack.app, shop.key)
        _join(session, plan["id"], min(PAYERS_PER_TRANSACTION, payers - joined))
    shop.act(plan, "activate")
    shop.run()
    return shop.fresh(plan)


def _join(session, plan_id, payers):
    def add(tx):
        stamps = {"created_at": tx.now, "updated_at": tx.now}
        for _ in range(payers):
            customer = tx.add(Customer(id=session.app.new_id("cus")))
            card = Instrument(id=session.app.new_id("pm"), type="card", token="tok_ok", **stamps)
            customer.add_instrument(card, default=True)
            customer.authorize(DebitAuthorization(enabled=True, limit_cents=1000, currency="USD", **stamps))
            account = consents.join(session, tx, tx.get(Plan, plan_id), customer)
            enrolment.accept(account, Evidence(at=tx.now, channel=Channel.RECORDED_BY_MERCHANT))
            account_store.save_account(session, tx, account)

    session.transact(add)


@contextmanager
def dynamodb_requests():
    """The names of the operations that are called meanwhile."""
    calls, events = [], backend.current().client("dynamodb").meta.events

    def note(model, **_):
        calls.append(model.name)

    events.register("before-call", note)
    try:
        yield calls
    finally:
        events.unregister("before-call", note)
