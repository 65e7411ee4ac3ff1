"""Undoing a mistake, with `reverse` or with a refund that is owed again."""

import pytest

from payment_plans.domain.accounts.charge import RefundResult, RefundState
from payment_plans.gateways.sandbox import SandboxGateway
from tests.scenarios.reading import amounts, balance, consent_of, journal, on_the_tenth, picked, status
from tests.scenarios.test_balance import consent_again, good_card
from tests.scenarios.test_extra_payments import pay
from tests.support.shop import path_of


def first_payment(shop, token="tok_ok", **fields):
    plan = shop.plan(token, **fields)
    shop.advance_to("2027-01-10")
    return plan, shop.payments(plan)[0]


@pytest.mark.parametrize(
    ("mistake", "total"), [("mark_paid", "marked_paid_cents"), ("cancel", "written_off_cents")]
)
def test_a_reversed_payment_reopens_the_plan_and_is_charged_only_after_retry(shop, mistake, total):
    plan, payment = first_payment(shop, "tok_insufficient_funds", total_count=1)
    shop.act(payment, mistake)
    assert status(shop, plan) == "closed/completed"
    assert picked(shop.act(payment, "reverse"), "state", "owed", "owed_cents") == ("failed", True, 1000)
    assert picked(shop.fresh(plan), "state", total, "remaining_cents") == ("active", 0, 1000)
    shop.refused(409, "POST", f"{path_of(payment)}/reverse")

    good_card(shop, plan)
    shop.act(plan, "deactivate")
    shop.act(plan, "activate")
    consent_again(shop, plan)
    shop.advance_to("2027-03-01")
    assert shop.charged() == []
    shop.act(payment, "retry")
    shop.run()
    assert (shop.charged(), status(shop, plan)) == ([("2027-03-01", 1000)], "closed/completed")
    assert "payment_intent.reversed" in shop.events(payment)


def test_lifting_a_suspension_does_not_charge_a_reversed_payment(shop):
    plan, payment = first_payment(shop, "tok_insufficient_funds", total_count=2, failure_behaviour="stop")
    shop.act(shop.act(payment, "mark_paid"), "reverse")
    good_card(shop, plan)
    shop.advance_to("2027-12-31")
    assert (shop.charged(), balance(shop, plan)["open"]) == (on_the_tenth(None, 1000), 1000)


def test_a_reversal_never_reopens_a_canceled_plan(shop):
    plan, payment = first_payment(shop, "tok_insufficient_funds", total_count=2)
    shop.act(payment, "mark_paid")
    shop.act(plan, "close")
    shop.act(payment, "reverse")
    shop.refused(409, "POST", f"{path_of(payment)}/retry")
    assert (status(shop, plan), shop.fresh(plan)["remaining_cents"]) == ("closed/canceled", 2000)


def test_what_the_gateway_collected_is_not_reversed(shop):
    _, payment = first_payment(shop)
    assert "owed_again" in shop.refused(409, "POST", f"{path_of(payment)}/reverse")["state"]


@pytest.mark.parametrize(
    "bounds", [{"total_count": 3}, {"total_amount_cents": 3000}, {"end_date": "2027-03-10"}], ids=str
)
@pytest.mark.parametrize(("noticed", "skipped"), [("2027-01-02", 0), ("2027-02-10", 2), ("2027-05-20", 5)])
def test_an_outside_pay_off_on_the_wrong_plan_goes_back_on_future_dates(shop, bounds, noticed, skipped):
    plan = shop.plan(**bounds)
    payment = pay(shop, plan, "external")
    shop.advance_to(noticed)
    assert picked(shop.act(payment, "reverse"), "state", "state_reason", "owed") == (
        "canceled",
        "reversed",
        False,
    )
    assert (status(shop, plan), balance(shop, plan)) == ("active", {"agreed": 3000, "to_come": 3000})
    shop.advance_to("2027-12-31")
    assert shop.charged() == on_the_tenth(*[None] * skipped, 1000, 1000, 1000)
    assert status(shop, plan) == "closed/completed"


def test_reversing_an_outside_payment_puts_back_the_open_payment_that_it_covered(shop):
    plan, _ = first_payment(shop, "tok_insufficient_funds", total_count=2)
    shop.act(pay(shop, plan, "external"), "reverse")
    assert shop.schedule(plan) == on_the_tenth(None, 1000, 1000)


def test_a_reversal_reopens_a_plan_for_one_of_its_payers(shop):
    plan = shop.plan(total_count=1)
    other = shop.invite(plan)
    payment = pay(shop, plan, "external", consent_id=other["id"])
    shop.advance_to("2027-01-20")
    assert status(shop, plan) == "closed/completed"
    shop.act(payment, "reverse")
    shop.advance_to("2027-12-31")
    assert (shop.charged(other), len(shop.charged())) == (on_the_tenth(None, 1000), 2)


@pytest.mark.parametrize("cents", [1000, 400])
def test_a_refund_that_is_owed_again_is_collected_from_the_right_card_after_retry(shop, cents):
    plan, payment = first_payment(shop, total_count=1)
    refunded = shop.act(payment, "refund", amount_cents=cents, owed_again=True)
    assert picked(refunded, "state", "amount_cents", "owed_cents") == ("failed", 1000, cents)
    assert (status(shop, plan), shop.fresh(plan)["remaining_cents"]) == ("active", cents)
    shop.add_instrument(plan["customer_id"], "tok_lost_reply", default=True)
    shop.advance_to("2027-03-01")
    assert len(shop.ledger()) == 1
    shop.act(payment, "retry")
    shop.advance_to("2027-03-02")
    assert (amounts(shop.charged()), status(shop, plan)) == ([1000, cents], "closed/completed")
    assert [entry[1:] for entry in journal(shop)] == [
        ("collected", 1000),
        ("refunded", cents),
        ("collected", cents),
    ]
    assert balance(shop, plan) == {"agreed": 1000, "settled": 1000}


def test_retry_fees_that_are_refunded_are_not_owed_again(shop):
    plan, payment = first_payment(shop, "tok_declines_twice", total_count=1, failed_payment_fee_cents=50)
    shop.advance_to("2027-01-20")
    assert picked(shop.act(payment, "refund", owed_again=True), "refunded_cents", "owed_cents") == (
        1100,
        1000,
    )
    assert [e["fee_cents"] for e in shop.every("/journal_entries")] == [100, 100]
    assert balance(shop, plan) == {"agreed": 1000, "open": 1000}


def test_a_debit_that_is_refunded_and_then_returned_is_owed_once(shop):
    plan, payment = first_payment(shop, "tok_bank_returned", total_count=1)
    shop.advance_to("2027-01-15")
    shop.act(payment, "refund", amount_cents=400, owed_again=True)
    shop.advance_to("2027-01-31")
    assert picked(shop.fresh(payment), "state", "owed_cents") == ("returned", 1000)
    assert balance(shop, plan) == {"agreed": 1000, "open": 1000}


@pytest.mark.parametrize(("paid_again", "left"), [(False, {}), (True, {"settled": 2000, "overpaid": 1000})])
def test_a_refund_that_fails_after_all_is_no_longer_owed(shop, monkeypatch, paid_again, left):
    plan, payment = first_payment(shop, total_count=1)
    later = shop.stack.clock.now().replace(day=20)
    answers = [
        RefundResult(RefundState.SUCCEEDED, 1000, check_at=later),
        RefundResult(RefundState.FAILED, 1000),
    ]
    monkeypatch.setattr(SandboxGateway, "refund", lambda gateway, order: answers.pop(0))
    shop.act(payment, "refund", owed_again=True)
    if paid_again:
        shop.act(payment, "retry")
    shop.advance_to("2027-01-31")
    assert (shop.fresh(payment)["state"], status(shop, plan)) == ("succeeded", "closed/completed")
    assert balance(shop, plan) == {"agreed": 1000, "settled": 1000} | left
    assert journal(shop)[-1] == ("2027-01-20", "reinstated", 1000)


def test_nothing_is_owed_again_until_the_refund_has_succeeded(shop, monkeypatch):
    plan, payment = first_payment(shop, total_count=1)
    monkeypatch.setattr(
        SandboxGateway, "refund", lambda gateway, order: RefundResult(RefundState.PENDING, 1000)
    )
    assert picked(shop.act(payment, "refund", owed_again=True), "state", "owed") == ("succeeded", False)
    assert (status(shop, plan), len(journal(shop))) == ("closed/completed", 1)


@pytest.mark.parametrize(
    ("retried_on", "seen_on"), [("2027-01-15", "2027-01-24"), ("2027-01-22", "2027-01-26")]
)
def test_a_return_of_the_first_charge_is_seen_after_a_second_was_made(shop, retried_on, seen_on):
    plan, payment = first_payment(shop, "tok_bank_unauthorized", total_count=1)
    shop.advance_to(retried_on)
    shop.act(payment, "refund", amount_cents=170, owed_again=True)
    shop.add_instrument(plan["customer_id"], "tok_bank_ok", default=True)
    shop.act(payment, "retry")
    shop.advance_to("2027-02-28")
    assert picked(shop.fresh(payment), "state", "collected_cents", "owed_cents") == ("returned", 170, 830)
    assert journal(shop)[-1] == (seen_on, "returned", 1000)
    assert (balance(shop, plan), consent_of(shop, plan)["state"]) == (
        {"agreed": 1000, "settled": 170, "open": 830},
        "revoked",
    )


@pytest.mark.parametrize("token", ["tok_ok", "tok_bank_unauthorized"], ids=["owed again", "disputed"])
def test_reversing_what_covered_a_debt_that_is_never_charged_unasked_does_not_charge_it(shop, token):
    plan, payment = first_payment(shop, token, total_count=2)
    shop.advance_to("2027-01-25")
    if token == "tok_ok":
        shop.act(payment, "refund", owed_again=True)
    outside = shop.act(pay(shop, plan, "external"), "reverse")
    assert picked(outside, "state", "amount_cents", "owed_cents") == ("failed", 2000, 1000)
    assert balance(shop, plan) == {"agreed": 2000, "open": 1000, "to_come": 1000}
    shop.act(shop.act(outside, "mark_paid"), "reverse")
    assert balance(shop, plan) == {"agreed": 2000, "open": 1000, "to_come": 1000}


def test_a_reversed_amount_that_is_too_small_to_charge_stays_owed_and_is_not_tried(shop):
    shop.put("/settings", min_amount_cents=50)
    plan = shop.plan(total_count=1)
    payment = pay(shop, plan, "external", amount_cents=20)
    shop.advance_to("2027-01-20")
    assert shop.act(payment, "reverse")["owed_cents"] == 20
    assert "below the minimum" in shop.refused(409, "POST", f"{path_of(payment)}/retry")["state"]


def test_a_reversal_after_a_price_cut_keeps_the_count(shop):
    plan = shop.plan(total_count=3)
    other = shop.invite(plan)
    payment = pay(shop, plan, "external", consent_id=other["id"])
    shop.put(path_of(plan), recurring_amount_cents=500)
    shop.act(payment, "reverse")
    assert shop.schedule(plan, consent_id=other["id"]) == on_the_tenth(500, 500, 500)


def test_a_reversal_does_not_start_a_period_again(shop):
    plan = shop.plan(ends_after={"unit": "month", "count": 6})
    shop.act(plan, "suspend", on="2027-01-16", resume_on="2027-02-20")
    payment = pay(shop, plan, "external")
    shop.advance_to("2027-03-14")
    shop.act(payment, "reverse")
    assert balance(shop, plan)["to_come"] == payment["amount_cents"] == 5000


def test_fees_that_are_refunded_last_are_not_owed_again(shop):
    _, payment = first_payment(shop, "tok_declines_twice", total_count=1, failed_payment_fee_cents=50)
    shop.advance_to("2027-01-20")
    shop.act(payment, "refund", amount_cents=1000)
    assert picked(shop.act(payment, "refund", owed_again=True), "state", "owed_cents") == ("succeeded", 0)
