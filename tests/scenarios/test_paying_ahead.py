"""Money paid ahead, when the plan changes around it."""

from tests.scenarios.reading import on_the_tenth, picked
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
