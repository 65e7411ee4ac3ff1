"""What follows a decline, under each of the five behaviours."""

import pytest

from tests.scenarios.reading import amounts, days, picked, states, status, totals

BEHAVIOURS = ["retry", "stop", "new_at_end", "double_up", "do_nothing"]


def declined_once(shop, behaviour, **fields):
    """A plan whose first payment is declined, and whose payer then has a card that pays."""
    plan = shop.plan("tok_insufficient_funds", failure_behaviour=behaviour, **fields)
    shop.advance_to("2027-01-10")
    shop.add_instrument(plan["customer_id"], "tok_ok", default=True)
    return plan


def test_fees_are_collected_with_the_retry_and_stay_outside_the_total(shop):
    plan = shop.plan("tok_declines_twice", failed_payment_fee_cents=100, total_amount_cents=1500)
    shop.advance_to("2027-01-10")
    [payment] = shop.payments(plan)
    assert picked(payment, "state", "next_attempt_at") == ("retrying", "2027-01-13T03:00:00Z")
    shop.advance_to("2027-01-31")
    assert (totals(shop, plan), shop.fresh(payment)["amount_cents"]) == ((1200, 500), 1000)
    shop.advance_to("2027-03-31")
    assert amounts(shop.tried()) == [1000, 1100, 1200, 500, 600, 700]
    assert shop.charged() == [("2027-01-16", 1200), ("2027-02-16", 700)]
    assert status(shop, plan) == "closed/completed"


def test_later_payments_wait_behind_a_retry_and_never_overshoot_the_bound(shop):
    plan = declined_once(
        shop, "retry", frequency_type="daily", retry_interval_days=7, total_amount_cents=2500
    )
    shop.advance_to("2027-01-16")
    assert (states(shop, plan), len(shop.tried())) == (["retrying", "scheduled", "scheduled"], 1)
    shop.advance_to("2027-01-31")
    assert shop.charged() == [("2027-01-17", 1000), ("2027-01-17", 1000), ("2027-01-17", 500)]
    assert [payment["date"] for payment in shop.payments(plan)] == ["2027-01-10", "2027-01-11", "2027-01-12"]


def test_a_retry_runs_at_the_plans_charge_time_whenever_the_decline_came(shop):
    shop.advance_to("2027-03-12T20:00:00Z")
    plan = shop.plan("tok_insufficient_funds", start_date="2027-03-12", time_zone="America/New_York")
    shop.run()
    assert shop.payments(plan)[0]["next_attempt_at"] == "2027-03-15T07:00:00Z"


@pytest.mark.parametrize("fields", [{"failure_behaviour": "stop"}, {"max_retries": 0}], ids=str)
def test_stop_suspends_at_once_and_the_payment_stays_owed(shop, fields):
    plan = shop.plan("tok_insufficient_funds", total_count=3, **fields)
    shop.advance_to("2027-06-30")
    assert (len(shop.tried()), states(shop, plan)) == (1, ["failed"])
    assert (status(shop, plan), totals(shop, plan)) == ("suspended/payment_failed", (0, 3000))
    assert shop.events(plan)[-1] == "payment_plan.suspended"


@pytest.mark.parametrize(
    "bound", [{"total_count": 2}, {"total_amount_cents": 1300}, {"end_date": "2027-02-10"}], ids=str
)
def test_new_at_end_makes_the_amount_one_more_payment(shop, bound):
    plan = declined_once(shop, "new_at_end", first_amount_cents=300, failed_payment_fee_cents=100, **bound)
    expected = [("2027-02-10", 1000), ("2027-03-10", 300)]
    assert (shop.schedule(plan), totals(shop, plan)) == (expected, (0, 1300))
    shop.advance_to("2027-12-31")
    assert (shop.charged(), status(shop, plan)) == (expected, "closed/completed")


def test_new_at_end_on_the_last_payment_takes_the_next_date(shop):
    declined_once(shop, "new_at_end", total_count=1)
    shop.advance_to("2027-12-31")
    assert shop.charged() == [("2027-02-10", 1000)]


def test_double_up_adds_the_amount_to_the_next_payment_only(shop):
    plan = declined_once(shop, "double_up", total_amount_cents=2500)
    expected = [("2027-02-10", 2000), ("2027-03-10", 500)]
    assert (shop.schedule(plan), totals(shop, plan)) == (expected, (0, 2500))
    shop.advance_to("2027-12-31")
    assert (shop.charged(), status(shop, plan)) == (expected, "closed/completed")


def test_double_up_joins_a_payment_that_is_already_waiting(shop):
    plan = shop.plan(
        "tok_declines_twice", failure_behaviour="double_up", frequency_type="daily", total_count=2
    )
    shop.jump_to("2027-01-12")
    shop.run()
    shop.add_instrument(plan["customer_id"], "tok_ok", default=True)
    shop.run()
    assert (amounts(shop.tried()), totals(shop, plan)) == ([1000, 2000, 2000], (2000, 0))


def test_double_up_with_no_next_payment_suspends(shop):
    plan = shop.plan("tok_insufficient_funds", failure_behaviour="double_up", total_count=2)
    shop.advance_to("2027-12-31")
    assert amounts(shop.tried()) == [1000, 2000]
    assert (status(shop, plan), totals(shop, plan)) == ("suspended/payment_failed", (0, 2000))


def test_double_up_suspends_rather_than_pass_the_maximum(shop):
    shop.put("/settings", max_amount_cents=1999)
    plan = shop.plan("tok_insufficient_funds", failure_behaviour="double_up")
    shop.advance_to("2027-03-31")
    assert (amounts(shop.tried()), status(shop, plan)) == ([1000], "suspended/payment_failed")


def test_do_nothing_writes_the_amount_off(shop):
    plan = declined_once(shop, "do_nothing", total_amount_cents=2000)
    assert picked(shop.fresh(plan), "state", "remaining_cents", "written_off_cents") == ("active", 1000, 1000)
    shop.advance_to("2027-12-31")
    assert (shop.charged(), status(shop, plan)) == ([("2027-02-10", 1000)], "closed/completed")


@pytest.mark.parametrize(
    ("behaviour", "tried", "remaining"),
    [
        ("new_at_end", [1000, 1000, 1000], 9000),
        ("double_up", [1000, 2000, 3000], 9000),
        ("do_nothing", [1000, 1000, 1000], 7000),
    ],
)
def test_more_than_max_retries_declines_in_a_row_suspend(shop, behaviour, tried, remaining):
    plan = shop.plan("tok_insufficient_funds", failure_behaviour=behaviour, max_retries=2, total_count=9)
    shop.advance_to("2027-12-31")
    assert amounts(shop.tried()) == tried
    assert (status(shop, plan), totals(shop, plan)) == ("suspended/payment_failed", (0, remaining))


def test_a_success_ends_the_row_of_declines(shop):
    plan = shop.plan("tok_declines_twice", max_retries=2)
    shop.advance_to("2027-02-28")
    assert (days(shop.charged()), status(shop, plan)) == (["2027-01-16", "2027-02-16"], "active")


@pytest.mark.parametrize("behaviour", BEHAVIOURS)
def test_a_hard_decline_suspends_at_once_under_every_behaviour(shop, behaviour):
    plan = shop.plan("tok_stolen_card", failure_behaviour=behaviour, total_count=3)
    shop.advance_to("2027-06-30")
    assert len(shop.tried()) == 1
    assert (status(shop, plan), totals(shop, plan)) == ("suspended/payment_failed", (0, 3000))


def test_a_card_declined_for_good_is_not_tried_after_a_resume_or_by_another_plan(shop):
    plan = shop.plan("tok_stolen_card")
    other = shop.plan(customer_id=plan["customer_id"], start_date="2027-01-20")
    shop.advance_to("2027-01-10")
    shop.act(plan, "resume")
    shop.advance_to("2027-01-31")
    assert len(shop.tried()) == 1
    assert states(shop, plan) == states(shop, other) == ["requires_approval"]


def test_a_card_declined_for_good_cannot_be_saved_again(shop):
    plan = shop.plan("tok_stolen_card")
    shop.advance_to("2027-01-10")
    path = f"/customers/{plan['customer_id']}/payment_instruments"
    assert "token" in shop.refused(422, "POST", path, token="tok_stolen_card")


def test_a_lost_reply_is_no_decline(shop, logs):
    logs.errors_expected = True
    plan = shop.plan("tok_lost_reply", failure_behaviour="stop")
    shop.advance_to("2027-01-31")
    assert (shop.tried(), status(shop, plan)) == ([("2027-01-10", 1000, "succeeded")], "active")
    assert shop.events(shop.payments(plan)[0]) == ["payment_intent.succeeded"]
