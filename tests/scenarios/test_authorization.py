"""When a payment is taken without asking, and when it waits for the payer."""

import pytest

from tests.scenarios.reading import amounts, days, picked, states, status, totals
from tests.support.shop import path_of


def invited(shop, token="tok_ok", limit_cents=None, **fields):
    plan = shop.open_plan(**fields)
    consent = shop.invite(plan, token, limit_cents)
    return shop.act(plan, "activate"), consent["customer_id"]


@pytest.mark.parametrize(
    ("authorization", "own_customer", "invitee"),
    [
        (None, "succeeded", "requires_approval"),
        ({"limit_cents": 1000}, "succeeded", "succeeded"),
        ({"limit_cents": 999}, "requires_approval", "requires_approval"),
        ({"currency": "EUR"}, "requires_approval", "requires_approval"),
        ({"enabled": False}, "requires_approval", "requires_approval"),
    ],
    ids=["none on file", "at the limit", "over the limit", "another currency", "disabled"],
)
def test_a_payment_is_automatic_only_if_the_authorization_covers_it(
    shop, authorization, own_customer, invitee
):
    plan = shop.plan()
    consent = shop.invite(plan, limit_cents=None)
    for customer_id in (plan["customer_id"], consent["customer_id"]) if authorization else ():
        shop.authorize(customer_id, **authorization)
    shop.advance_to("2027-01-31")
    by_customer = {payment["customer_id"]: payment["state"] for payment in shop.payments(plan)}
    assert by_customer == {plan["customer_id"]: own_customer, consent["customer_id"]: invitee}
    assert len(shop.ledger()) == [own_customer, invitee].count("succeeded")


def test_an_approval_is_for_one_payment(shop):
    plan, _ = invited(shop)
    shop.advance_to("2027-02-12")
    january, february = shop.payments(plan)
    shop.act(february, "approve")
    shop.advance_to("2027-03-31")
    assert states(shop, plan) == ["requires_approval", "succeeded", "requires_approval"]
    assert shop.charged() == [("2027-02-12", 1000)]
    assert shop.events(january) == ["payment_intent.requires_approval"]


def test_a_waiting_payment_holds_up_no_later_one_but_keeps_the_plan_open(shop):
    plan, _ = invited(shop, limit_cents=1000, first_amount_cents=5000, total_amount_cents=6000)
    shop.advance_to("2027-06-30")
    assert states(shop, plan) == ["requires_approval", "succeeded"]
    assert (status(shop, plan), totals(shop, plan)) == ("active", (1000, 5000))


def test_waiting_payments_go_on_once_an_authorization_covers_them(shop):
    plan, customer_id = invited(shop, limit_cents=999)
    shop.advance_to("2027-02-12")
    shop.authorize(customer_id, 1000)
    shop.run()
    assert shop.charged() == [("2027-02-12", 1000)] * 2
    assert [c["payment_intent_id"] for c in shop.ledger()] == [p["id"] for p in shop.payments(plan)]


def test_a_fee_that_passes_the_limit_needs_approval_and_so_does_the_next_fee(shop):
    plan, _ = invited(shop, "tok_insufficient_funds", limit_cents=1100, failed_payment_fee_cents=100)
    shop.advance_to("2027-01-20")
    assert (amounts(shop.tried()), states(shop, plan)) == ([1000, 1100], ["requires_approval"])
    shop.act(shop.payments(plan)[0], "approve")
    shop.advance_to("2027-01-31")
    assert (amounts(shop.tried()), states(shop, plan)) == ([1000, 1100, 1200], ["requires_approval"])


def test_a_doubled_payment_above_the_limit_waits(shop):
    plan, _ = invited(shop, "tok_insufficient_funds", limit_cents=1999, failure_behaviour="double_up")
    shop.advance_to("2027-02-28")
    assert picked(shop.payments(plan)[1], "state", "amount_cents") == ("requires_approval", 2000)


def test_withdrawing_the_authorization_stops_a_booked_retry(shop):
    plan, customer_id = invited(shop, "tok_declines_twice", limit_cents=1000)
    shop.advance_to("2027-01-10")
    shop.put(f"/customers/{customer_id}/debit_authorization", enabled=False)
    shop.advance_to("2027-01-31")
    assert (days(shop.tried()), states(shop, plan)) == (["2027-01-10"], ["requires_approval"])


def test_an_approved_payment_is_still_held_by_a_suspension(shop):
    plan, _ = invited(shop)
    shop.advance_to("2027-01-10")
    shop.act(shop.payments(plan)[0], "approve")
    shop.act(plan, "suspend", resume_on="2027-01-20")
    shop.advance_to("2027-01-31")
    assert shop.tried() == [("2027-01-20", 1000, "succeeded")]


def test_a_payment_with_no_instrument_waits_until_there_is_one(shop):
    plan, customer_id = invited(shop, token=None, limit_cents=1000)
    shop.advance_to("2027-01-12")
    [payment] = shop.payments(plan)
    assert picked(payment, "state", "state_reason") == ("requires_approval", "no_instrument")
    shop.refused(409, "POST", f"{path_of(payment)}/approve")
    shop.add_instrument(customer_id, "tok_ok")
    shop.run()
    assert shop.charged() == [("2027-01-12", 1000)]


def test_deleting_the_default_instrument_promotes_no_other(shop):
    plan = shop.plan()
    path = f"/customers/{plan['customer_id']}/payment_instruments"
    shop.add_instrument(plan["customer_id"], "tok_bank_ok")
    first, second = shop.every(path)
    assert (first["default"], second["default"]) == (True, False)
    shop.call("DELETE", f"{path}/{first['id']}")
    shop.advance_to("2027-01-31")
    assert (states(shop, plan), shop.ledger()) == (["requires_approval"], [])


def test_a_doubled_payment_that_was_not_accepted_still_waits_when_part_of_it_is_paid(shop):
    plan, _ = invited(shop, "tok_insufficient_funds", 5000, total_count=2)
    shop.put(path_of(plan), failure_behaviour="double_up")
    shop.advance_to("2027-02-11")
    shop.act(plan, "payments", method="external", amount_cents=123)
    shop.advance_to("2027-02-20")
    doubled = shop.payments(plan)[1]
    assert (doubled["amount_cents"], doubled["state_reason"]) == (1877, "beyond_accepted_terms")
    assert [cents for _, cents, _ in shop.tried()] == [1000]


def test_a_debt_at_the_end_does_not_stand_for_a_payment_that_was_never_accepted(shop):
    plan, _ = invited(shop, "tok_insufficient_funds", 5000, total_count=1, failure_behaviour="new_at_end")
    shop.advance_to("2027-01-11")
    shop.put(path_of(plan), total_count=2)
    shop.advance_to("2027-03-11")
    assert shop.payments(plan)[1]["state_reason"] == "beyond_accepted_terms"
    assert days(shop.tried()) == ["2027-01-10", "2027-03-10"]
