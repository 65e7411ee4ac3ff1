"""Extra payments, payments made outside, and paying off."""

import pytest

from tests.scenarios.reading import amounts, on_the_tenth, picked, states, status, totals
from tests.support.shop import dated, path_of


def pay(shop, plan, method="charge", **fields):
    return shop.call("POST", f"{path_of(plan)}/payments", 201, json={"method": method} | fields)


@pytest.mark.parametrize(
    ("bounds", "left"),
    [
        ({"total_amount_cents": 3000}, (1000, 500)),
        ({"total_count": 3}, (1000, 500)),
        ({"end_date": "2027-03-10"}, (1000, 500)),
        ({"total_amount_cents": 9000, "total_count": 3}, (1000, 1000, 5500)),
    ],
    ids=["total", "count", "end date", "balloon"],
)
def test_an_extra_payment_shortens_the_plan_from_its_end_as_previewed(shop, bounds, left):
    plan = shop.plan(**bounds)
    body = {"method": "charge", "amount_cents": 1500}
    preview = shop.call("POST", f"{path_of(plan)}/payments?preview=true", 200, json=body)
    assert (dated(preview["data"]), shop.payments(plan)) == (on_the_tenth(*left), [])
    assert pay(shop, plan, **body)["kind"] == "extra"
    shop.advance_to("2027-12-31")
    assert shop.charged() == [("2027-01-01", 1500), *on_the_tenth(*left)]
    assert (status(shop, plan), totals(shop, plan)) == ("closed/completed", (1500 + sum(left), 0))


def test_a_payment_made_outside_counts_at_once_and_never_reaches_the_gateway(shop):
    plan = shop.plan(total_count=3)
    payment = pay(shop, plan, "external", amount_cents=1500)
    shop.refused(409, "POST", f"{path_of(payment)}/refund")
    assert picked(shop.fresh(plan), "marked_paid_cents", "remaining_cents") == (1500, 1500)
    shop.advance_to("2027-12-31")
    assert shop.charged() == on_the_tenth(1000, 500)


def test_no_amount_pays_off_and_asking_twice_charges_once(shop):
    plan = shop.plan(total_amount_cents=3500)
    shop.advance_to("2027-01-20")
    pay(shop, plan)
    shop.refused(409, "POST", f"{path_of(plan)}/payments", method="charge")
    shop.advance_to("2027-12-31")
    assert shop.charged() == [("2027-01-10", 1000), ("2027-01-20", 2500)]
    assert status(shop, plan) == "closed/completed"


def test_more_than_remains_is_refused_and_so_is_an_open_ended_or_stopped_plan(shop):
    plan = shop.plan(total_count=3)
    path = f"{path_of(plan)}/payments"
    assert "3000" in shop.refused(422, "POST", path, method="external", amount_cents=3001)["amount_cents"]
    shop.refused(409, "POST", f"{path_of(shop.plan())}/payments", method="charge", amount_cents=1)
    shop.act(plan, "suspend")
    shop.refused(409, "POST", path, method="charge")
    assert shop.every("/payment_intents") == []


@pytest.mark.parametrize("method", ["charge", "external"])
@pytest.mark.parametrize("behaviour", ["retry", "stop"])
def test_paying_off_covers_a_declined_payment_which_is_then_not_tried(shop, method, behaviour):
    plan = shop.plan("tok_insufficient_funds", total_count=3, failure_behaviour=behaviour)
    shop.advance_to("2027-01-11")
    if method == "charge":
        shop.add_instrument(plan["customer_id"], "tok_ok", default=True)
    assert pay(shop, plan, method)["amount_cents"] == 3000
    shop.advance_to("2027-12-31")
    assert amounts(shop.tried()) == ([1000, 3000] if method == "charge" else [1000])
    assert (states(shop, plan), status(shop, plan)) == (["canceled", "succeeded"], "closed/completed")


def test_paying_off_leaves_out_a_debit_that_is_on_its_way(shop):
    plan = shop.plan("tok_bank_ok", total_count=3)
    shop.advance_to("2027-01-11")
    pay(shop, plan)
    shop.advance_to("2027-12-31")
    assert (amounts(shop.charged()), status(shop, plan)) == ([1000, 2000], "closed/completed")


def test_a_date_that_falls_while_a_pay_off_is_pending_is_not_charged_too(shop):
    plan = shop.plan("tok_bank_ok", total_count=3)
    shop.advance_to("2027-01-08")
    pay(shop, plan)
    shop.advance_to("2027-12-31")
    assert (shop.charged(), totals(shop, plan)) == ([("2027-01-08", 3000)], (3000, 0))


def test_a_declined_extra_payment_is_dropped_and_suspends_nobody(shop):
    plan = shop.plan("tok_insufficient_funds", total_count=2, failure_behaviour="stop")
    payment = pay(shop, plan)
    shop.advance_to("2027-01-09")
    assert picked(shop.fresh(payment), "state", "state_reason", "owed") == ("failed", "dropped", False)
    assert (len(shop.tried()), status(shop, plan)) == (1, "active")
    assert shop.schedule(plan) == on_the_tenth(1000, 1000)


def test_a_date_that_fell_while_a_pay_off_was_pending_is_billed_once_it_is_declined(shop):
    plan = shop.plan("tok_bank_insufficient_funds", end_date="2027-02-10")
    shop.advance_to("2027-01-08T12:00:00Z")
    pay(shop, plan)
    shop.run()
    shop.add_instrument(plan["customer_id"], "tok_ok", default=True)
    shop.advance_to("2027-12-31")
    assert shop.charged() == [("2027-01-12", 1000), ("2027-02-10", 1000)]


def test_new_terms_cannot_take_away_what_was_paid_ahead(shop):
    plan = shop.plan(total_count=5)
    pay(shop, plan, "external", amount_cents=3000)
    for change in ({"until_further_notice": True}, {"total_count": 2}, {"recurring_amount_cents": 599}):
        assert shop.refused(422, "PUT", path_of(plan), **change).keys() == change.keys()


def test_a_pay_off_that_is_returned_is_owed_again(shop):
    plan = shop.plan("tok_bank_returned", total_count=3)
    pay(shop, plan)
    shop.advance_to("2027-12-31")
    assert (states(shop, plan), totals(shop, plan)) == (["returned"], (0, 3000))


def test_an_invited_payer_approves_an_extra_payment_and_the_schedule_goes_on_meanwhile(shop):
    plan = shop.open_plan(total_count=3)
    shop.invite(plan)
    shop.act(plan, "activate")
    payment = pay(shop, plan, amount_cents=1500)
    shop.advance_to("2027-01-20")
    assert (shop.fresh(payment)["state"], shop.schedule(plan)) == (
        "requires_approval",
        on_the_tenth(None, 1000, 1000),
    )
    shop.act(payment, "approve")
    shop.advance_to("2027-12-31")
    assert amounts(shop.charged()) == [1000, 1500, 500]


def test_a_waiting_extra_payment_cannot_be_approved_if_it_would_leave_too_little_to_charge(shop):
    shop.put("/settings", min_amount_cents=200)
    plan = shop.plan(total_count=2)
    shop.authorize(plan["customer_id"], 500)
    payment = pay(shop, plan, amount_cents=700)
    shop.run()
    shop.put(path_of(plan), recurring_amount_cents=800)
    assert "amount_cents" in shop.refused(422, "POST", f"{path_of(payment)}/approve")


def test_with_a_pause_booked_the_schedule_still_shows_what_is_charged(shop):
    plan = shop.act(shop.plan(end_date="2027-02-10"), "suspend", on="2027-02-01", resume_on="2027-03-01")
    pay(shop, plan, "external", amount_cents=100)
    shown = shop.schedule(plan)
    shop.advance_to("2027-12-31")
    assert shop.charged() == shown == on_the_tenth(900)


def test_a_waiting_pay_off_is_canceled_once_less_remains(shop):
    plan = shop.plan(total_count=3)
    shop.authorize(plan["customer_id"], 1000)
    payment = pay(shop, plan)
    shop.advance_to("2027-01-10")
    shop.refused(409, "POST", f"{path_of(payment)}/approve")
    assert (shop.fresh(payment)["state"], totals(shop, plan)) == ("canceled", (1000, 2000))


def test_with_several_payers_an_extra_payment_names_one(shop):
    plan = shop.plan(total_count=1)
    other = shop.invite(plan)
    assert "consent_id" in shop.refused(422, "POST", f"{path_of(plan)}/payments", method="external")
    pay(shop, plan, "external", consent_id=other["id"])
    shop.advance_to("2027-12-31")
    assert [(p["customer_id"], p["kind"]) for p in shop.payments(plan)] == [
        (other["customer_id"], "extra"),
        (plan["customer_id"], "installment"),
    ]
    assert status(shop, plan) == "closed/completed"


def test_an_extra_payment_that_fails_after_the_last_was_shortened_leaves_the_difference_owed(shop):
    plan = shop.plan("tok_bank_insufficient_funds", total_count=1)
    shop.advance_to("2027-01-08")
    shop.post(f"/payment_plans/{plan['id']}/payments", method="charge", amount_cents=300)
    shop.run()
    shop.add_instrument(plan["customer_id"], "tok_ok", default=True)
    shop.advance_to("2027-03-01")
    assert shop.charged(plan) == [("2027-01-10", 700), ("2027-02-10", 300)]
    assert shop.fresh(plan)["state_reason"] == "completed"
