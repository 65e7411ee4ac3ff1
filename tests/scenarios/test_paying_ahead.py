"""Money paid ahead, when the plan changes around it."""

import pytest

from tests.scenarios.reading import amounts, on_the_tenth, period, picked, states, status, totals, upcoming
from tests.scenarios.test_extra_payments import pay
from tests.support.shop import path_of


def pay_and_wait(shop, plan, **fields):
    payment = pay(shop, plan, **fields)
    shop.run()
    return payment


def test_a_pay_off_that_a_pause_held_is_dropped_if_less_remains_afterwards(shop):
    plan = shop.plan(end_date="2027-03-10")
    payment = pay(shop, plan)
    shop.act(plan, "suspend")
    shop.advance_to("2027-02-20")
    shop.act(plan, "resume")
    shop.advance_to("2027-12-31")
    assert shop.charged() == on_the_tenth(None, None, 1000)
    assert picked(shop.fresh(payment), "state", "state_reason") == ("canceled", "dropped")


def test_an_extra_charge_not_yet_made_is_dropped_if_new_terms_call_for_less(shop):
    plan = shop.plan(total_count=3)
    other = shop.invite(plan)
    shop.act(pay_and_wait(shop, plan, consent_id=other["id"]), "approve")
    shop.put(path_of(plan), recurring_amount_cents=500)
    shop.advance_to("2027-12-31")
    assert shop.charged(other) == on_the_tenth(500, 500, 500)


def test_a_waiting_extra_payment_cannot_be_marked_paid_if_it_would_leave_too_little_to_charge(shop):
    shop.put("/settings", min_amount_cents=200)
    plan = shop.plan(total_count=1)
    shop.authorize(plan["customer_id"], 500)
    payment = pay_and_wait(shop, plan, amount_cents=700)
    shop.put(path_of(plan), recurring_amount_cents=800)
    assert "amount_cents" in shop.refused(422, "POST", f"{path_of(payment)}/mark_paid")


def test_what_a_failed_extra_payment_leaves_owed_is_never_too_little_to_charge(shop):
    shop.put("/settings", min_amount_cents=50)
    plan = shop.plan("tok_bank_insufficient_funds", total_count=2)
    shop.advance_to("2027-01-08")
    pay_and_wait(shop, plan, amount_cents=1020)
    shop.add_instrument(plan["customer_id"], "tok_ok", default=True)
    shop.advance_to("2027-12-31")
    assert (amounts(shop.charged()), totals(shop, plan)) == ([980, 1020], (2000, 0))


@pytest.mark.parametrize("bounds", [{"total_count": 3}, {"end_date": "2027-03-10"}], ids=["count", "end"])
@pytest.mark.parametrize("ahead", [500, 1500])
@pytest.mark.parametrize("wanted", [400, 700])
def test_a_payment_that_was_shortened_can_be_edited_like_any_other(shop, bounds, ahead, wanted):
    plan = shop.plan(**bounds)
    pay(shop, plan, "external", amount_cents=ahead)
    *earlier, last = upcoming(shop, plan)
    assert shop.put(path_of(last), amount_cents=wanted)["amount_cents"] == wanted
    shop.advance_to("2027-12-31")
    assert shop.charged() == on_the_tenth(*[1000] * len(earlier), wanted)
    assert (status(shop, plan), shop.fresh(plan)["remaining_cents"]) == ("closed/completed", 0)


@pytest.mark.parametrize(("method", "on"), [("charge", "2027-02-01"), ("external", None)])
def test_a_pay_off_leaves_out_the_dates_of_a_booked_pause(shop, method, on):
    plan = shop.plan(end_date="2027-04-10")
    shop.advance_to("2027-01-20")
    shop.act(plan, "suspend", on=on, resume_on="2027-03-01")
    assert (pay(shop, plan, method)["amount_cents"], shop.schedule(plan)) == (2000, [])
    shop.advance_to("2027-12-31")
    assert amounts(shop.charged()) == ([1000, 2000] if method == "charge" else [1000])
    assert (status(shop, plan), shop.fresh(plan)["remaining_cents"]) == ("closed/completed", 0)


def test_a_pay_off_before_a_booked_pause_covers_a_declined_payment(shop):
    plan = shop.plan("tok_insufficient_funds", end_date="2027-04-10")
    shop.advance_to("2027-01-11")
    shop.act(plan, "suspend", on="2027-03-01", resume_on="2027-04-01")
    assert pay(shop, plan, "external")["amount_cents"] == 3000
    shop.advance_to("2027-12-31")
    assert (len(shop.tried()), status(shop, plan)) == (1, "closed/completed")


@pytest.mark.parametrize(("ahead", "left"), [(500, (1000, 500)), (1500, (500,))])
def test_money_paid_ahead_comes_off_the_dates_that_a_booked_pause_leaves(shop, ahead, left):
    plan = shop.plan(end_date="2027-03-10")
    pay(shop, plan, "external", amount_cents=ahead)
    shop.act(plan, "suspend", on="2027-03-01", resume_on="2027-04-01")
    assert (shop.schedule(plan), totals(shop, plan)) == (on_the_tenth(*left), (0, sum(left)))
    shop.advance_to("2027-12-31")
    assert (shop.charged(), status(shop, plan)) == (on_the_tenth(*left), "closed/completed")


@pytest.mark.parametrize("on", ["2027-01-05", None])
def test_a_booked_pause_that_is_called_off_forgives_nothing(shop, on):
    plan = shop.plan(end_date="2027-03-10")
    pay(shop, plan, "external", amount_cents=500)
    shop.act(plan, "suspend", on=on, resume_on="2027-04-01")
    shop.advance_to("2027-01-03")
    shop.call("DELETE", f"{path_of(plan)}/status_change") if on else shop.act(plan, "resume")
    shop.advance_to("2027-12-31")
    assert shop.charged() == on_the_tenth(1000, 1000, 500)


def test_a_pending_plan_that_is_paid_off_charges_nothing_and_completes_once_activated(shop):
    plan = shop.plan(total_count=3, activate=False)
    pay(shop, plan, "external")
    assert picked(shop.fresh(plan), "state", "remaining_cents", "next_payment_date") == ("pending", 0, None)
    shop.act(plan, "activate")
    assert (status(shop, plan), shop.tried()) == ("closed/completed", [])


def test_a_date_that_fell_while_a_pay_off_was_pending_does_not_forgive_a_later_return(shop):
    plan = shop.plan("tok_bank_returned", frequency_type="weekly", end_date="2027-01-24")
    shop.advance_to("2027-01-15")
    shop.add_instrument(plan["customer_id"], "tok_bank_ok", default=True)
    assert pay(shop, plan)["amount_cents"] == 2000
    shop.advance_to("2027-12-31")
    assert (states(shop, plan), totals(shop, plan)) == (["returned", "succeeded"], (2000, 1000))


def test_a_period_that_was_paid_off_does_not_begin_again_after_a_booked_pause(shop):
    plan = shop.plan(ends_after=period(2, "month"))
    shop.act(plan, "suspend", on="2027-02-01", resume_on="2027-03-01")
    assert pay(shop, plan)["amount_cents"] == 1000
    shop.advance_to("2027-12-31")
    assert (amounts(shop.charged()), status(shop, plan)) == ([1000], "closed/completed")


def test_new_terms_cannot_count_on_covering_a_debit_that_is_on_its_way(shop):
    plan = shop.plan("tok_bank_ok", total_count=3)
    shop.advance_to("2027-01-11")
    pay(shop, plan, "external", amount_cents=1500)
    assert "500" in shop.refused(422, "PUT", path_of(plan), total_count=2)["total_count"]


def test_a_returned_extra_payment_is_owed_only_as_far_as_the_plan_still_calls_for(shop):
    plan = shop.plan("tok_bank_unauthorized", frequency_type="daily", end_date="2027-01-13")
    shop.advance_to("2027-01-05")
    extra = pay_and_wait(shop, plan, amount_cents=3000)
    shop.act(plan, "suspend", on="2027-01-10", resume_on="2027-01-12")
    shop.advance_to("2027-02-28")
    assert picked(shop.fresh(extra), "state", "owed_cents") == ("returned", 2000)


def test_credit_buys_the_rest_as_a_booked_pause_ends_and_later_terms_do_not_reach_it(shop):
    plan = shop.plan(frequency_type="daily", end_date="2027-01-13")
    pay(shop, plan, method="external", amount_cents=2500)
    shop.act(plan, "suspend", resume_on="2027-01-12")
    shop.jump_to("2027-01-12T00:00:01Z")
    shop.put(path_of(plan), recurring_amount_cents=900, end_date="2027-01-14")
    assert shop.schedule(plan) == [("2027-01-14", 400)]
