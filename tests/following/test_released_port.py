"""A gateway that has none of the later abilities, and is written with the first release's names."""

from datetime import timedelta

import pytest
from payment_plans.domain.charge import Outcome, RefundResult, RefundState, Result
from payment_plans.domain.terms import InstrumentType
from payment_plans.services.merchants import authenticate

from payment_plans.domain.money import Limits
from payment_plans.gateways import sandbox
from payment_plans.gateways.port import InstrumentFacts, News
from tests.scenarios.reading import on_the_tenth, states, status


class FirstGateway:
    def __init__(self, now):
        self.now, self.results = now, {}

    def limits(self, currency):
        return Limits()

    def recipient(self, account_id, mapped):
        return account_id

    def inspect(self, token, gateway_customer=None):
        return InstrumentFacts(InstrumentType.BANK_DEBIT, True, None, "Bank")

    def charge(self, charge):
        later = self.now() + timedelta(days=2)
        result = Result(charge.attempt, Outcome.PENDING, charge.amount_cents, charge.key, None, False, later)
        return self.results.setdefault(charge.key, result)

    def find(self, lookup):
        mine = (result for key, result in self.results.items() if key.startswith(lookup.payment_id))
        return [Result(r.attempt, Outcome.SUCCEEDED, r.amount_cents, r.reference) for r in mine]

    def refund(self, order):
        return RefundResult(RefundState.SUCCEEDED, order.amount_cents, order.key)

    def __getattr__(self, name):
        """As a wrapper that times or logs each call would have."""
        return lambda *_: pytest.fail(f"{name} was called")

    def read_event(self, body, headers):
        return News(body.decode(), 1)


def test_it_collects_follows_its_events_and_refunds(shop, monkeypatch):
    gateway = FirstGateway(shop.stack.clock.now)
    monkeypatch.setattr(sandbox, "SandboxGateway", lambda *_: gateway)
    plan = shop.plan("anything", total_count=2)
    shop.advance_to("2027-01-10")
    [payment], merchant_id = shop.payments(plan), authenticate(shop.stack.app, shop.key)[0].merchant_id
    assert shop.refused(409, "POST", f"/payment_intents/{payment['id']}/cancel")
    shop.call("POST", f"/gateways/sandbox/{merchant_id}/events", data=payment["id"])
    shop.run()
    assert states(shop, plan) == ["succeeded"]
    shop.advance_to("2027-03-01")
    sent = [(p["attempts"][0]["at"][:10], p["collected_cents"]) for p in shop.payments(plan)]
    assert (sent, status(shop, plan)) == (on_the_tenth(1000, 1000), "closed/completed")
    assert shop.act(payment, "refund")["refunded_cents"] == 1000
