"""A payer limits, approves, recovers and pays off."""

import pytest

from tests.gateways.stand_in.shop import StripeShop
from tests.portal.visitor import consent_of, payer_at


def waiting(shop, **terms):
    plan = shop.open_plan(**terms)
    consent = shop.invite(plan, limit_cents=500)
    shop.act(plan, "activate")
    shop.advance_to("2027-01-10")
    return plan, payer_at(shop, consent)


def test_a_payment_above_the_limit_is_charged_once_the_payer_approves_however_often_they_click(shop):
    _, payer = waiting(shop)
    page = payer.page
    assert "It is above your limit of 5.00 USD" in page
    assert shop.tried() == []
    for _ in range(2):
        assert payer.press("Approve 10.00 USD", tab=page).status == 200
        shop.run()
    assert shop.charged() == [("2027-01-10", 1000)]


def test_approval_is_only_for_the_amount_that_was_shown(shop):
    plan, payer = waiting(shop, total_count=1)
    shop.act(plan, "payments", method="external", amount_cents=300)
    page = payer.press("Approve 10.00 USD")
    assert (page.status, page.buttons[0]) == (409, "Approve 7.00 USD")
    shop.run()
    assert shop.tried() == []


def test_raising_the_limit_releases_a_waiting_payment(shop):
    _, payer = waiting(shop)
    payer.click("Change automatic payments")
    assert "Automatically, up to 1,200.50 USD a payment" in payer.press("Save limit", limit="$1,200.5")
    shop.run()
    assert shop.charged() == [("2027-01-10", 1000)]


@pytest.mark.parametrize("typed", ["", "0", "-5", "ten", "1.005", "9" * 15])
def test_a_limit_that_is_no_amount_is_refused_and_stays_in_the_form(shop, typed):
    consent = consent_of(shop, shop.plan())
    payer = payer_at(shop, consent)
    payer.click("Change automatic payments")
    page = payer.press("Save limit", limit=typed)
    assert (page.status, page.forms[0].fields["limit"]) == (422, typed)
    assert not shop.get(f"/customers/{consent['customer_id']}/debit_authorization")["on_file"]


def test_after_withdrawing_even_the_plans_own_customer_is_asked_first(shop):
    plan = shop.plan()
    payer = payer_at(shop, consent_of(shop, plan))
    payer.click("Change automatic payments")
    assert "You approve each payment" in payer.press("Turn off automatic payments")
    shop.advance_to("2027-01-10")
    assert [payment["state"] for payment in shop.payments(plan)] == ["requires_approval"]


def test_accepting_leaves_a_limit_in_another_currency_alone(shop):
    plan = shop.open_plan()
    consent = shop.invite(plan, accept=False)
    before = shop.authorize(consent["customer_id"], currency="EUR")
    payer_at(shop, consent).press("Accept this plan", automatic="yes")
    shop.act(plan, "activate")
    shop.advance_to("2027-01-10")
    assert shop.charged() == [("2027-01-10", 1000)]
    assert shop.get(f"/customers/{consent['customer_id']}/debit_authorization") == before


def test_a_new_method_takes_the_place_of_the_one_that_the_merchant_chose(shop):
    customer = shop.customer(token=None)
    chosen = shop.add_instrument(customer["id"], "tok_insufficient_funds")
    plan = shop.plan(customer_id=customer["id"], payment_instrument_id=chosen["id"])
    payer = payer_at(shop, consent_of(shop, plan))
    payer.click("Replace the payment method")
    assert "Test card that pays" in payer.press("Save payment method", token="tok_ok")
    shop.advance_to("2027-01-10")
    assert shop.tried() == [("2027-01-10", 1000, "succeeded")]


def test_the_button_names_all_that_a_retry_sets_going(shop):
    plan = shop.plan("tok_insufficient_funds", frequency_type="daily")
    shop.advance_to("2027-01-11")
    shop.add_instrument(plan["customer_id"], "tok_ok", default=True)
    payer_at(shop, consent_of(shop, plan)).press("Pay 20.00 USD now")
    assert shop.charged() == [("2027-01-11", 1000)] * 2


def test_a_retry_can_be_brought_forward_on_the_new_card_with_its_fee_shown(shop):
    consent = consent_of(shop, shop.plan("tok_insufficient_funds", failed_payment_fee_cents=100))
    shop.advance_to("2027-01-10")
    payer = payer_at(shop, consent)
    assert (
        "There were not enough funds. It is tried again on Jan 13, 2027, with 1.00 USD in fees." in payer.page
    )
    payer.click("Replace payment method")
    payer.press("Save payment method", token="tok_ok")
    payer.press("Pay 11.00 USD now")
    shop.run()
    assert shop.charged() == [("2027-01-10", 1100)]
    assert "With 1.00 USD in retry fees Paid 11.00 USD" in payer.open(consent["url"])


def test_a_stolen_card_is_not_named_as_such_and_cannot_be_chosen_again(shop):
    consent = consent_of(shop, shop.plan("tok_stolen_card"))
    shop.advance_to("2027-01-10")
    payer = payer_at(shop, consent)
    assert "The bank refused it" in payer.page
    assert "stolen" not in payer.page
    payer.click("Replace payment method")
    assert payer.press("Save payment method", token="tok_stolen_card").status == 422
    shop.run()
    assert len(shop.tried()) == 1


def test_a_plan_paid_by_card_takes_no_bank_account(shop):
    payer = payer_at(shop, consent_of(shop, shop.plan(payment_method="card")))
    assert "bank account" not in payer.click("Replace the payment method")
    assert "This plan is paid by a card" in payer.press("Save payment method", token="tok_bank_ok")


def test_the_link_of_a_closed_plan_no_longer_reaches_the_customers_method_or_limit(shop):
    plan = shop.plan()
    consent = consent_of(shop, plan)
    payer = payer_at(shop, consent)
    limit, method = payer.click("Change automatic payments"), payer.open(f"{consent['url']}/method")
    shop.act(plan, "close")
    customer = shop.get(f"/customers/{consent['customer_id']}")
    assert payer.press("Save limit", tab=limit).status == 409
    assert payer.press("Turn off automatic payments", tab=limit).status == 409
    assert "This plan is closed" in payer.press("Save payment method", tab=method, token="tok_bank_ok")
    assert shop.fresh(customer) == customer


def test_paying_off_charges_what_remains_once_and_needs_no_further_approval(shop):
    plan, payer = waiting(shop, total_count=4)
    form = payer.click("Pay off early")
    for _ in range(2):
        assert payer.press("Pay 40.00 USD now", tab=form).status == 200
    shop.advance_to("2027-06-01")
    assert shop.charged() == [("2027-01-10", 4000)]
    assert shop.fresh(plan)["state_reason"] == "completed"
    assert "Your plan is complete" in payer.open(payer.page.url)


def test_paying_off_cannot_be_used_to_try_a_declined_card_without_end(shop):
    plan = shop.plan("tok_insufficient_funds", total_count=2, start_date="2027-06-01")
    consent = consent_of(shop, plan)
    payer = payer_at(shop, consent)

    def pay_off():
        payer.open(f"{consent['url']}/payoff")
        status = payer.press("Pay 20.00 USD now").status
        shop.run()
        return status

    assert [pay_off() for _ in range(4)] == [200, 200, 200, 409]
    assert len(shop.tried()) == 3
    shop.advance_to("2027-01-31")
    assert pay_off() == 200


def test_a_pay_off_is_only_for_the_amount_that_was_shown(shop):
    payer = payer_at(shop, consent_of(shop, shop.plan(total_count=4)))
    payer.click("Pay off early")
    shop.advance_to("2027-01-10")
    assert "The amount changed while this page was open" in payer.press("Pay 40.00 USD now")
    shop.run()
    assert shop.charged() == [("2027-01-10", 1000)]


def test_a_payer_who_has_paid_off_is_told_so_while_the_plan_goes_on_for_others(shop):
    plan = shop.open_plan(total_count=2)
    consent, _ = shop.invite(plan), shop.invite(plan)
    shop.act(plan, "activate")
    payer = payer_at(shop, consent)
    payer.click("Pay off early")
    payer.press("Pay 20.00 USD now")
    shop.run()
    assert "Paid in full" in payer.open(consent["url"])
    assert shop.fresh(plan)["state"] == "active"


def test_an_open_ended_plan_offers_no_pay_off(shop):
    consent = consent_of(shop, shop.plan())
    payer = payer_at(shop, consent)
    assert "Pay off early" not in payer.page.links
    assert payer.open(f"{consent['url']}/payoff").status == 409


@pytest.fixture
def stripe_shop():
    opened = StripeShop.open()
    yield opened
    opened.close()


def checkout_of(shop, consent):
    payer = payer_at(shop, consent)
    payer.open(f"{consent['url']}/method")
    page = payer.press("Continue to Stripe")
    checkout = list(shop.stripe.books.sessions.values())[-1]
    assert (checkout["mode"], page.headers["Refresh"]) == ("setup", f"0; url={checkout['url']}")
    return payer, checkout["id"]


def test_with_no_event_a_card_saved_at_stripe_is_used_once_the_payer_confirms_it_here(stripe_shop):
    shop = stripe_shop
    consent = consent_of(shop, shop.plan("tok_stolen_card"))
    shop.advance_to("2027-01-10")
    payer, checkout = checkout_of(shop, consent)
    payer.open(shop.stripe.books.complete_checkout(checkout))
    shop.run()
    assert shop.charged() == []
    payer.press("Use this payment method")
    shop.run()
    assert shop.charged() == [("2027-01-10", 1000)]


def test_a_checkout_that_is_unfinished_or_another_customers_saves_nothing(stripe_shop):
    shop = stripe_shop
    mine, theirs = consent_of(shop, shop.plan()), consent_of(shop, shop.plan())
    (payer, unfinished), (_, foreign) = checkout_of(shop, mine), checkout_of(shop, theirs)
    shop.stripe.books.complete_checkout(foreign)
    for setup in (unfinished, foreign, "../customers"):
        payer.open(f"{mine['url']}/method?setup={setup}")
        assert payer.press("Use this payment method").status == 422
    assert len(shop.every(f"/customers/{mine['customer_id']}/payment_instruments")) == 1


def test_rejected_gateway_credentials_raise_the_alarm_and_ask_the_payer_to_wait(stripe_shop, logs):
    logs.errors_expected = True
    consent = consent_of(stripe_shop, stripe_shop.plan())
    stripe_shop.set_credentials({"api_key": "sk_test_revoked"})
    stripe_shop.advance_to("2027-01-02")
    payer = payer_at(stripe_shop, consent)
    payer.click("Replace the payment method")
    assert payer.press("Continue to Stripe").status == 503
    assert [record.getMessage() for record in logs.errors] == ["Gateway credentials rejected"]
