from dataclasses import replace

import pytest

from payment_plans.domain.accounts.charge import (
    DisputeFacts,
    DisputeState,
    Outcome,
    RefundFacts,
    RefundState,
)
from payment_plans.gateways import sandbox
from tests.gateways.stand_in.shop import StripeShop
from tests.support.shop import path_of


class Books:
    """Changes what the sandbox gateway says of a charge, as a real one's staff and banks do."""

    def __init__(self, shop):
        self.shop, self.changes, self.of_all = shop, {}, {}

    def say(self, payment, attempt=-1, *, sync=True, **changes):
        reference = self.shop.fresh(payment)["attempts"][attempt]["reference"]
        self.changes[reference] = self.changes.get(reference, {}) | changes
        if sync:
            self.shop.post(f"/payment_plans/{payment['payment_plan_id']}/sync")
        return self.shop.get(path_of(payment))

    def succeed(self, payment, attempt=-1, **more):
        return self.say(payment, attempt, outcome=Outcome.SUCCEEDED, code=None, hard=False, **more)

    def dispute(self, payment, cents=1000, attempt=-1, state=DisputeState.OPEN, **more):
        disputes = (DisputeFacts("dp_1", cents, state, "general"),)
        if state in (DisputeState.WON, DisputeState.INQUIRY):
            return self.succeed(payment, attempt, disputes=disputes)
        facts = {"outcome": Outcome.RETURNED, "code": "general", "hard": True, "returned_cents": cents}
        return self.say(payment, attempt, disputes=disputes, **facts | more)

    def win(self, payment, cents=1000):
        return self.dispute(payment, cents, state=DisputeState.WON)

    def refund(self, payment, *amounts, state=RefundState.SUCCEEDED):
        refunds = tuple(RefundFacts(f"re_{n}", cents, state) for n, cents in enumerate(amounts))
        return self.say(payment, refunds=refunds)


@pytest.fixture
def books(shop, monkeypatch):
    books, result_of = Books(shop), sandbox.result_of

    def changed(entry, now):
        return replace(result_of(entry, now), **books.of_all | books.changes.get(entry.reference, {}))

    monkeypatch.setattr(sandbox, "result_of", changed)
    return books


@pytest.fixture
def first(shop):
    """A plan, and its first payment at the end of its day."""

    def charged(token="tok_ok", **terms):
        plan = shop.plan(token, **terms)
        shop.advance_to("2027-01-10")
        return plan, shop.payments(plan)[0]

    return charged


@pytest.fixture
def shop(open_shop):
    """Its wall clock stands still, so that a busy machine does not make a page leave its charge for later."""
    return open_shop(wall_time=lambda: 1_800_000_000.0)


@pytest.fixture
def stripe():
    opened = StripeShop.open()
    yield opened
    opened.close()
