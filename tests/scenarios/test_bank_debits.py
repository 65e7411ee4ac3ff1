"""US bank debits: pending for four days, capped at three, and able to come back."""

import pytest

from tests.scenarios.reading import amounts, consent_of, picked, states, status, totals
from tests.support.shop import path_of

pytestmark = pytest.mark.moto  # A sample of the scenarios, so that botocore checks their requests.


def test_a_debit_counts_only_once_it_has_settled(shop):
    plan = shop.plan("tok_bank_ok", total_count=2)
    shop.advance_to("2027-01-14T02:59:59Z")
    [payment] = shop.payments(plan)
    assert (payment["state"], totals(shop, plan), shop.events(payment)) == ("processing", (0, 2000), [])
    shop.advance_to("2027-01-14T03:00:00Z")
    assert (totals(shop, plan), shop.events(payment)) == ((1000, 1000), ["payment_intent.succeeded"])


def test_a_debit_is_retried_at_most_twice_for_the_identical_amount(shop):
    plan = shop.plan("tok_bank_insufficient_funds", max_retries=5, failed_payment_fee_cents=100)
    shop.advance_to("2027-03-31")
    assert shop.tried() == [(day, 1000, "declined") for day in ("2027-01-10", "2027-01-17", "2027-01-24")]
    assert status(shop, plan) == "suspended/payment_failed"


def test_a_fourth_debit_needs_the_payers_approval_even_after_a_resume(shop):
    plan = shop.plan("tok_bank_insufficient_funds", total_count=1)
    shop.advance_to("2027-01-31")
    [payment] = shop.payments(plan)
    shop.refused(409, "POST", f"{path_of(payment)}/retry")
    shop.act(plan, "resume")
    shop.advance_to("2027-02-05")
    assert picked(shop.fresh(payment), "state", "state_reason") == ("requires_approval", "bank_retry_limit")
    assert len(shop.tried()) == 3
    shop.act(payment, "approve")
    shop.run()
    assert shop.tried()[3:] == [("2027-02-05", 1000, "pending")]


def test_saving_the_same_bank_account_again_gives_it_no_further_debit(shop):
    plan = shop.plan("tok_bank_insufficient_funds", total_count=1)
    shop.advance_to("2027-01-31")
    shop.add_instrument(plan["customer_id"], "tok_bank_insufficient_funds", default=True)
    shop.run()
    assert len(shop.tried()) == 3


def test_a_card_can_pay_what_the_bank_account_would_not(shop):
    plan = shop.plan("tok_bank_insufficient_funds", total_count=1)
    shop.advance_to("2027-01-31")
    shop.add_instrument(plan["customer_id"], "tok_ok", default=True)
    shop.run()
    assert (shop.charged(), status(shop, plan)) == ([("2027-01-31", 1000)], "closed/completed")


def test_a_return_for_lack_of_funds_is_owed_again_and_suspends_the_payer(shop):
    plan = shop.plan("tok_bank_returned", total_count=3)
    shop.advance_to("2027-01-23")
    assert totals(shop, plan) == (1000, 2000)
    shop.advance_to("2027-03-31")
    [payment] = shop.payments(plan)
    assert (payment["state"], shop.tried()) == ("returned", [("2027-01-10", 1000, "returned")])
    assert (status(shop, plan), totals(shop, plan)) == ("suspended/payment_failed", (0, 3000))
    assert shop.events(payment) == ["payment_intent.succeeded", "payment_intent.returned"]


def test_a_returned_payment_is_recovered_on_a_new_instrument_and_the_total_stays_exact(shop):
    plan = shop.plan("tok_bank_returned", total_amount_cents=1500)
    shop.advance_to("2027-01-25")
    shop.add_instrument(plan["customer_id"], "tok_ok", default=True)
    shop.advance_to("2027-12-31")
    assert shop.charged() == [("2027-01-25", 1000), ("2027-02-10", 500)]
    assert (status(shop, plan), totals(shop, plan)) == ("closed/completed", (1500, 0))


def test_a_return_as_unauthorized_revokes_the_consent_and_is_never_tried_again(shop):
    plan = shop.plan("tok_bank_unauthorized", total_count=3)
    shop.advance_to("2027-01-25")
    consent, [payment] = consent_of(shop, plan), shop.payments(plan)
    assert (consent["state"], consent["ending"]["channel"]) == ("revoked", "bank_return")
    assert (status(shop, plan), totals(shop, plan)) == ("pending", (0, 3000))

    shop.add_instrument(plan["customer_id"], "tok_ok", default=True)
    shop.act(shop.post(f"{path_of(plan)}/consents", customer_id=plan["customer_id"]), "accept")
    shop.act(plan, "activate")
    shop.refused(409, "POST", f"{path_of(payment)}/retry")
    shop.advance_to("2027-12-31")
    assert (states(shop, plan), amounts(shop.charged())) == (
        ["returned", "succeeded", "succeeded"],
        [1000] * 2,
    )


def test_a_completed_plan_stays_closed_shows_the_return_and_can_retry_it(shop):
    plan = shop.plan("tok_bank_returned", total_count=1)
    shop.advance_to("2027-01-25")
    shop.add_instrument(plan["customer_id"], "tok_ok", default=True)
    shop.advance_to("2027-01-27")
    assert (status(shop, plan), totals(shop, plan)) == ("closed/completed", (0, 1000))
    shop.act(shop.payments(plan)[0], "retry")
    shop.run()
    assert (shop.charged(), totals(shop, plan)) == ([("2027-01-27", 1000)], (1000, 0))
    assert shop.events(plan) == ["payment_plan.activated", "payment_plan.closed"]


def test_a_canceled_plan_shows_the_return_and_cannot_retry_it(shop):
    plan = shop.plan("tok_bank_returned", total_count=2)
    shop.advance_to("2027-01-15")
    assert shop.act(plan, "close")["remaining_cents"] == 1000
    shop.advance_to("2027-01-25")
    [payment] = shop.payments(plan)
    assert (payment["state"], status(shop, plan), totals(shop, plan)) == (
        "returned",
        "closed/canceled",
        (0, 2000),
    )
    shop.refused(409, "POST", f"{path_of(payment)}/retry")
    shop.act(payment, "mark_paid")
    assert totals(shop, plan) == (0, 1000)
