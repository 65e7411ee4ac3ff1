"""`activate_when_ready`."""

from tests.portal.visitor import payer_at
from tests.support.shop import path_of

TERM = {"activate_when_ready": True}


def state(shop, plan):
    return shop.fresh(plan)["state"]


def test_a_plan_waits_for_an_instrument_and_then_starts_once(shop):
    plan = shop.plan(None, activate=False, **TERM)
    assert (plan["state"], plan["activate_when_ready"]) == ("pending", True)
    shop.add_instrument(plan["customer_id"], "tok_ok")
    assert shop.events(plan) == ["payment_plan.activated"]
    shop.advance_to("2027-01-10")
    assert shop.charged(plan) == [("2027-01-10", 1000)]


def test_a_plan_that_is_ready_when_it_is_made_is_active_with_or_without_activate(shop):
    owed = {"already_owed": [{"date": "2027-01-01", "amount_cents": 500}]}
    assert [shop.plan(activate=asked, **TERM | owed)["state"] for asked in (False, True)] == ["active"] * 2


def test_it_waits_for_a_consent_and_an_instrument_of_the_same_payer(shop):
    plan = shop.open_plan(**TERM)
    shop.invite(plan, token=None)
    with_a_card = shop.invite(plan, accept=False)
    assert state(shop, plan) == "pending"
    shop.act(with_a_card, "accept")
    shop.advance_to("2027-01-10")
    assert (state(shop, plan), shop.charged(with_a_card)) == ("active", [("2027-01-10", 1000)])


def test_an_invited_payer_sees_the_charge_that_their_card_will_start(shop):
    plan = shop.open_plan(start_date="2027-01-04", **TERM)
    payer = payer_at(shop, shop.invite(plan, token=None, limit_cents=None, accept=False))
    assert "This plan starts once you have accepted it" in payer.page
    assert "10.00 USD is charged today" in payer.press("Accept this plan", automatic="yes")
    assert "You have paid 10.00 USD" in payer.press("Save payment method", token="tok_ok")


def test_it_never_undoes_a_revert_unless_it_is_turned_on_again(shop):
    plan = shop.plan(activate=False, **TERM)
    shop.act(plan, "revert")
    shop.add_instrument(plan["customer_id"], "tok_bank_ok")
    shop.advance_to("2027-01-10")
    assert (state(shop, plan), shop.tried(plan)) == ("pending", [])
    assert not shop.get(f"{path_of(plan)}/handover")["terms"]["activate_when_ready"]
    shop.put(path_of(plan), activate_when_ready=False)
    assert shop.put(path_of(plan), **TERM)["state"] == "active"
