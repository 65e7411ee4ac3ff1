"""A plan's link changes only that plan."""

from tests.portal.visitor import consent_of, payer_at, running_plan
from tests.support.shop import path_of


def second_plan(shop, customer_id, **terms):
    plan = running_plan(shop, **terms)
    consent = shop.post(f"{path_of(plan)}/consents", customer_id=customer_id)
    return plan, payer_at(shop, consent)


def states(shop, plan):
    """Of the latest payer's payments."""
    payer = consent_of(shop, plan)["customer_id"]
    return [payment["state"] for payment in shop.payments(plan, customer_id=payer)]


def test_accepting_a_small_plan_automatically_does_not_stop_a_larger_one(shop):
    large = shop.plan(recurring_amount_cents=20000)
    small, payer = second_plan(shop, large["customer_id"], recurring_amount_cents=4900)
    payer.press("Accept this plan", automatic="yes")
    shop.advance_to("2027-01-10")
    assert (shop.charged(large), shop.charged(small)) == ([("2027-01-10", 20000)], [("2027-01-10", 4900)])
    assert not shop.get(f"/customers/{large['customer_id']}/debit_authorization")["on_file"]


def test_a_card_saved_on_an_invitation_that_is_then_declined_changes_no_other_plan(shop):
    other = shop.plan("tok_insufficient_funds", max_retries=0)
    shop.advance_to("2027-01-10")
    _, payer = second_plan(shop, other["customer_id"], start_date="2027-02-01")
    assert "It is not used until you accept" in payer.click("Replace the payment method")
    payer.press("Save payment method", token="tok_ok")
    payer.click("Decline")
    payer.press("Decline the plan")
    shop.advance_to("2027-03-01")
    assert (shop.charged(), shop.fresh(other)["state"]) == ([], "suspended")


def test_ask_me_each_time_waits_even_under_a_limit_that_is_set_later(shop):
    customer = shop.customer()
    plan, payer = second_plan(shop, customer["id"])
    shop.authorize(customer["id"])
    assert "You approve each payment" in payer.press("Accept this plan", automatic="no")
    shop.advance_to("2027-01-10")
    assert states(shop, plan) == ["requires_approval"]


def test_keep_my_limit_leaves_it_to_the_debit_authorization(shop):
    customer = shop.customer()
    shop.authorize(customer["id"], 500)
    plan, payer = second_plan(shop, customer["id"])
    assert "Keep my limit of 5.00 USD" in payer.page
    payer.press("Accept this plan", automatic="no")
    assert consent_of(shop, plan)["automatic"] is None


def test_a_lower_limit_that_was_shown_is_set_aside_for_this_plan_alone(shop):
    other = shop.plan()
    shop.authorize(other["customer_id"], 500)
    plan, payer = second_plan(shop, other["customer_id"])
    assert "You have a limit of 5.00 USD a payment for all your plans" in payer.page
    payer.press("Accept this plan", automatic="yes")
    shop.advance_to("2027-01-10")
    assert (states(shop, plan), states(shop, other)) == (["succeeded"], ["requires_approval"])


def test_an_authorization_that_was_withdrawn_while_the_page_was_open_still_holds(shop):
    customer = shop.customer()
    shop.authorize(customer["id"], 500)
    plan, payer = second_plan(shop, customer["id"])
    shop.authorize(customer["id"], enabled=False)
    assert "You approve each payment" in payer.press("Accept this plan", automatic="yes")
    shop.advance_to("2027-01-10")
    assert states(shop, plan) == ["requires_approval"]
    assert "Automatic payments are turned off for all your plans" in payer.click("Change automatic payments")


def test_turning_off_automatic_payments_concerns_this_plan_alone(shop):
    plan = shop.plan()
    other = shop.plan(customer_id=plan["customer_id"])
    payer = payer_at(shop, consent_of(shop, plan))
    payer.click("Change automatic payments")
    payer.press("Turn off automatic payments")
    shop.advance_to("2027-01-10")
    assert (states(shop, plan), states(shop, other)) == (["requires_approval"], ["succeeded"])


def test_a_form_of_an_earlier_release_is_taken_without_the_new_hidden_fields(shop):
    plan, payer = second_plan(shop, shop.customer()["id"])
    old = dict.fromkeys(("today_cents", "otherwise_today_cents", "otherwise"))
    assert payer.press("Accept this plan", automatic="yes", **old).status == 200
    shop.advance_to("2027-01-10")
    assert states(shop, plan) == ["succeeded"]


def test_a_card_saved_for_one_plan_does_not_rescue_another_that_fails_later(shop):
    customer = shop.fresh(shop.customer("tok_bank_returned"))
    bank = customer["default_payment_instrument_id"]
    other = shop.plan(customer_id=customer["id"], payment_instrument_id=bank)
    plan = shop.plan(customer_id=customer["id"], start_date="2027-03-01")
    shop.advance_to("2027-01-16")
    payer = payer_at(shop, consent_of(shop, plan))
    payer.click("Replace the payment method")
    payer.press("Save payment method", token="tok_ok")
    shop.advance_to("2027-02-05")
    assert (len(shop.tried(other)), shop.fresh(other)["payment_instrument_id"]) == (1, bank)
    card = shop.fresh(customer)["default_payment_instrument_id"]
    shop.put(f"{path_of(customer)}/payment_instruments/{card}", default=True)
    shop.run()
    assert shop.tried(other)[1:] == [("2027-02-05", 1000, "succeeded")]


def test_trying_again_is_the_approval_of_a_payer_who_is_asked_each_time(shop):
    plan = shop.plan("tok_declines_twice", max_retries=1)
    shop.advance_to("2027-01-14")
    payer = payer_at(shop, consent_of(shop, plan))
    payer.click("Change automatic payments")
    payer.press("Turn off automatic payments")
    payer.press("Try again now")
    shop.run()
    assert shop.charged() == [("2027-01-14", 1000)]


def test_a_stopped_plan_offers_no_retry(shop):
    plan = shop.plan("tok_bank_returned")
    shop.advance_to("2027-01-16")
    shop.act(plan, "deactivate")
    shop.advance_to("2027-02-02")
    assert "Try again now" not in payer_at(shop, consent_of(shop, plan)).page.buttons
