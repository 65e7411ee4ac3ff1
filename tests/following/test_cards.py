"""Cards that need their holder, that expire, or that the gateway changes."""

from dataclasses import replace

import pytest

from payment_plans.domain.accounts.charge import Outcome, Remedy
from payment_plans.domain.errors import Invalid
from payment_plans.gateways.sandbox import SandboxGateway
from tests.scenarios.reading import balance, picked, status
from tests.support.shop import path_of

SHY = "tok_authentication_required"


def instruments(shop, plan):
    return shop.every(f"/customers/{plan['customer_id']}/payment_instruments")


def topics(shop):
    return [(notice["topic"], notice["at"][:10]) for notice in shop.get("/_sandbox/notices")["data"][::-1]]


def by_email(shop, token, **chosen):
    shop.put("/settings", email_notices=True, notice_sender="billing@example.com", notice_topics=chosen)
    return shop.customer(token, email="payer@example.com")["id"]


@pytest.fixture
def gateway_says(shop, monkeypatch):
    inspect = SandboxGateway.inspect

    def say(plan, **facts):
        def changed(gateway, token, customer=None):
            if facts.get("gone"):
                raise Invalid("token", "Gone.")
            return replace(inspect(gateway, token, customer), **facts)

        monkeypatch.setattr(SandboxGateway, "inspect", changed)
        return plan and shop.act(plan, "sync")

    return say


def test_a_payment_that_needs_the_cardholder_waits_for_them_for_fourteen_days(shop, first):
    plan, payment = first(customer_id=by_email(shop, SHY), failed_payment_fee_cents=100)
    assert picked(payment, "state", "state_reason") == ("requires_approval", "authentication_required")
    assert shop.events(payment) == ["payment_intent.failed", "payment_intent.requires_approval"]
    assert "cardholder" in str(shop.refused(409, "POST", f"{path_of(payment)}/approve"))
    shop.advance_to("2027-01-23")
    assert (status(shop, plan), instruments(shop, plan)[0]["usable"]) == ("active", True)
    shop.advance_to("2027-02-28")
    assert (status(shop, plan), len(shop.ledger())) == ("suspended/payment_failed", 1)
    assert topics(shop) == [("approval_needed", "2027-01-10"), ("approval_needed", "2027-01-24")]


@pytest.mark.parametrize("day", ["2027-01-12", "2027-01-30"])
def test_another_card_pays_it(shop, first, day):
    plan, _ = first(SHY)
    shop.advance_to(day)
    shop.add_instrument(plan["customer_id"], "tok_ok", default=True)
    shop.run()
    assert (shop.charged(), status(shop, plan)) == ([(day, 1000)], "active")


def test_a_pay_off_that_needs_the_cardholder_stops_no_installment(shop):
    plan = shop.plan(SHY, total_count=3, start_date="2027-02-10")
    extra = shop.post(f"{path_of(plan)}/payments", method="charge")
    shop.run()
    assert (shop.fresh(extra)["state_reason"], len(shop.schedule(plan))) == ("authentication_required", 3)
    shop.advance_to("2027-01-16")
    assert (shop.fresh(extra)["state_reason"], status(shop, plan)) == ("dropped", "active")
    assert balance(shop, plan) == {"agreed": 3000, "to_come": 3000}


def test_an_expiring_card_is_announced_once_and_then_declines(shop, first):
    plan, _ = first(customer_id=by_email(shop, "tok_expiring", card_expiring=True, payment_failed=False))
    shop.advance_to("2027-04-10")
    shop.act(plan, "sync")
    assert instruments(shop, plan)[0]["expires"] == "2027-03"
    assert [outcome for *_, outcome in shop.tried()] == ["succeeded"] * 3 + ["declined"]
    assert topics(shop) == [("card_expiring", "2027-03-01")]


def test_a_card_that_outlasts_its_plan_is_not_announced(shop, first):
    first(customer_id=by_email(shop, "tok_expiring", card_expiring=True), total_count=3)
    shop.advance_to("2027-04-30")
    assert topics(shop) == []


@pytest.mark.parametrize(("brand", "reason"), [("visa", "collected"), ("mastercard", "card_changed")])
def test_only_a_new_brand_needs_the_payers_agreement(shop, gateway_says, brand, reason):
    gateway_says(None, brand="visa", expires="2027-01")
    plan = shop.plan()
    gateway_says(plan, brand=brand, expires="2030-01")
    shop.advance_to("2027-01-10")
    assert (instruments(shop, plan)[0]["expires"], shop.payments(plan)[0]["state_reason"]) == (
        "2030-01",
        reason,
    )
    assert shop.events(instruments(shop, plan)[0]) == [
        "payment_instrument.created",
        "payment_instrument.updated",
    ]


def test_an_instrument_that_is_gone_is_reported_once(shop, gateway_says):
    plan = shop.plan()
    for _ in range(2):
        gateway_says(plan, gone=True)
    [card] = instruments(shop, plan)
    assert (card["usable"], shop.events(card)[1:]) == (False, ["payment_instrument.removed"])


@pytest.mark.parametrize("how", ["saved again", "reported"])
def test_a_debit_that_lacked_a_mandate_is_collected_once_it_has_one(shop, books, first, gateway_says, how):
    books.of_all = {"outcome": Outcome.DECLINED, "code": "no_mandate", "hard": True, "remedy": Remedy.MANDATE}
    plan, payment = first()
    books.say(payment, sync=False, **books.of_all)
    books.of_all = {}
    assert (instruments(shop, plan)[0]["usable"], status(shop, plan)) == (False, "suspended/payment_failed")
    if how == "reported":
        gateway_says(plan)
    else:
        shop.add_instrument(plan["customer_id"], "tok_ok")
    shop.run()
    assert (shop.fresh(payment)["state"], status(shop, plan)) == ("succeeded", "active")
