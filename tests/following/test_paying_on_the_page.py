"""What is due at once is charged while the payer is there, and their bank can ask them to confirm it."""

from dataclasses import replace
from threading import Event, Thread

import pytest

from payment_plans.gateways.port import RequestRefused
from payment_plans.gateways.sandbox import SandboxGateway
from tests.portal.visitor import Visitor, consent_of, payer_at, plan_without_a_card
from tests.scenarios.reading import states, status
from tests.support.stock import stored

SHY = "tok_authentication_required"


def page_of(shop, plan):
    return payer_at(shop, consent_of(shop, plan))


def own_page(shop, plan):
    visitor = Visitor(shop)
    visitor.open(shop.post(f"/customers/{plan['customer_id']}/portal_links")["url"])
    return visitor


def asked(shop, day="2027-01-10", **terms):
    plan = shop.plan(SHY, **terms)
    shop.advance_to(day)
    return plan, page_of(shop, plan)


def bank_of(page):
    assert "Taking you to your bank" in page
    return page.headers["Refresh"].removeprefix("0; url=")


def with_portal(shop, **changes):
    portal = shop.stack.functions["PortalFunction"]
    portal.app = replace(portal.app, **changes)


def hold(shop):
    shop.stack.app.parameters.set_hold("Restoring")
    shop.stack.functions["PortalFunction"].app.parameters._cache.clear()


def test_the_sum_is_shown_and_a_form_sent_twice_makes_one_attempt(shop):
    _, payer = asked(shop)
    form = payer.page
    assert "Once you confirm: 10.00 USD is charged today, Jan 10, 2027." in form
    assert "If it is still unpaid on Jan 24, 2027, your plan is paused." in form
    for _ in range(2):
        assert "You have paid 10.00 USD." in payer.press("Confirm 10.00 USD", tab=form)
    assert [outcome for *_, outcome in shop.tried()] == ["declined", "succeeded"]
    assert "Total paid 10.00 USD" in payer.click("See the receipt")


def test_a_suspended_payer_confirms_and_the_plan_goes_on(shop):
    plan, payer = asked(shop, "2027-01-30")
    assert (status(shop, plan), "Your plan is paused until then" in payer.page) == (
        "suspended/payment_failed",
        True,
    )
    assert "A payment failed" not in payer.page
    payer.press("Confirm 10.00 USD")
    assert (shop.charged(), status(shop, plan)) == ([("2027-01-30", 1000)], "active")


def test_a_pay_off_that_the_merchant_began_is_confirmed(shop):
    plan = shop.plan(SHY, total_count=3)
    shop.act(plan, "payments", method="charge")
    shop.run()
    assert "Your plan is complete" in page_of(shop, plan).press("Confirm 30.00 USD")


def accepting(shop):
    consent = shop.invite(plan := shop.open_plan(setup_fee_cents=1000), SHY, accept=False)
    shop.invite(plan, limit_cents=1)
    shop.act(plan, "activate")
    return payer_at(shop, consent), "Accept this plan", {}


def approving(shop):
    plan = shop.plan(SHY)
    shop.authorize(plan["customer_id"], enabled=False)
    shop.advance_to("2027-01-10")
    return page_of(shop, plan), "Approve 10.00 USD", {}


def raising_the_limit(shop):
    payer = approving(shop)[0]
    payer.click("Change automatic payments")
    return payer, "Save limit", {"limit": "10"}


def paying_off(shop):
    payer = page_of(shop, shop.plan(SHY, total_count=1))
    payer.click("Pay off early")
    return payer, "Pay 10.00 USD now", {}


def saving_a_card(shop, open_page=page_of, link="Add payment method"):
    plan = plan_without_a_card(shop)
    shop.advance_to("2027-01-10")
    payer = open_page(shop, plan)
    payer.click(link)
    return payer, "Save payment method", {"token": SHY}


def saving_a_default(shop):
    return saving_a_card(shop, own_page, "Add a card")


STEPS = [accepting, approving, raising_the_limit, paying_off, saving_a_card, saving_a_default]


@pytest.mark.parametrize("step", STEPS)
def test_a_step_charges_then_and_there_with_the_payer_present(shop, step):
    payer, button, typed = step(shop)
    page = payer.press(button, **typed)
    assert ("You have paid 10.00 USD." in page, "shortly" in page) == (True, False)
    assert [charge[1:] for charge in shop.tried()] == [(1000, "succeeded")]
    assert "Total paid 10.00 USD" in payer.click("See the receipt")


@pytest.mark.parametrize("step", STEPS)
def test_while_billing_is_held_the_step_is_kept_and_nothing_is_charged(shop, step):
    payer, button, typed = step(shop)
    hold(shop)
    assert "done=" in payer.press(button, **typed).url
    assert shop.tried() == []


def test_while_billing_is_held_nothing_is_confirmed(shop):
    _, payer = asked(shop)
    hold(shop)
    before, page = stored(shop), payer.press("Confirm 10.00 USD")
    assert (page.status, "cannot be taken at the moment" in page, stored(shop)) == (409, True, before)


def test_trying_again_shows_the_decline(shop, first):
    plan, _ = first("tok_insufficient_funds")
    page = page_of(shop, plan).press("Pay 10.00 USD now")
    assert ("10.00 USD was not paid. There were not enough funds." in page, len(shop.tried())) == (True, 2)


@pytest.mark.parametrize(
    ("token", "words", "tries"),
    [
        ("tok_ok", "You have paid 30.00 USD, as 3 payments.", 3),
        ("tok_bank_ok", "10.00 USD has been sent to your bank", 3),
        ("tok_insufficient_funds", "10.00 USD was not paid", 1),
        ("tok_lost_reply", "We have not heard yet whether 10.00 USD went through", 1),
    ],
)
def test_several_payments_are_taken_up_to_the_first_that_does_not_go_through(shop, token, words, tries):
    plan = plan_without_a_card(shop)
    shop.advance_to("2027-03-10")
    payer = page_of(shop, plan)
    payer.click("Add payment method")
    page = payer.press("Save payment method", token=token)
    assert (words in page, "The rest" in page, len(shop.tried())) == (True, False, tries)


def test_the_page_takes_no_more_than_it_showed(shop):
    payer, button, _ = approving(shop)
    shop.authorize(shop.every("/customers")[0]["id"])
    shop.jump_to("2027-03-10")
    assert "You have paid 10.00 USD. See the receipt The rest is charged" in payer.press(button)
    assert len(shop.tried()) == 1


@pytest.mark.parametrize(("slow", "seconds", "tries"), [("charge", 3, 2), ("find", 8, 0)])
def test_no_charge_begins_that_could_outlast_the_request(shop, monkeypatch, slow, seconds, tries):
    plan, clock, call = plan_without_a_card(shop), [0], getattr(SandboxGateway, slow)
    shop.advance_to("2027-04-15")
    payer = page_of(shop, plan)
    payer.click("Add payment method")
    with_portal(shop, wall_time=lambda: clock[0])
    monkeypatch.setattr(
        SandboxGateway, slow, lambda *args: clock.insert(0, clock[0] + seconds) or call(*args)
    )
    payer.press("Save payment method", token="tok_ok")
    assert len(shop.tried()) == tries
    shop.advance_to("2027-04-16")
    assert states(shop, plan) == ["succeeded"] * 4


def test_after_the_gateway_refuses_the_request_they_can_confirm_again_at_once(shop, monkeypatch):
    _, payer = asked(shop)

    def refuse(*_):
        raise RequestRefused("Too many requests.")

    with monkeypatch.context() as patched:
        patched.setattr(SandboxGateway, "charge", refuse)
        assert "could not be sent to your bank just now" in payer.press("Confirm 10.00 USD")
    assert "You have paid 10.00 USD." in payer.press("Confirm 10.00 USD")


def test_a_second_click_waits_for_the_result_of_the_first(shop, monkeypatch):
    _, payer = asked(shop)
    form, charge, at_gateway, waited = payer.page, SandboxGateway.charge, Event(), Event()
    monkeypatch.setattr(
        SandboxGateway, "charge", lambda *args: at_gateway.set() or (waited.wait(60) and charge(*args))
    )
    first_click = Thread(target=Visitor(shop).press, args=("Confirm 10.00 USD", form))
    with_portal(shop, sleep=lambda _: waited.set() or first_click.join())
    first_click.start()
    at_gateway.wait(60)
    assert "You have paid 10.00 USD." in payer.press("Confirm 10.00 USD", tab=form)
    assert len(shop.charged()) == 1


def test_a_link_reaches_only_its_own_payments(shop, first):
    _, theirs = first()
    plan = shop.plan(start_date="2027-02-10")
    for payer in (page_of(shop, plan), own_page(shop, plan)):
        home = payer.page.url
        assert "You have paid" not in payer.open(f"{home}?tried={theirs['id']},pi_x,,")
        assert {payer.open(f"{home}/bank/{theirs['id']}{end}").status for end in ("", "/back")} == {404}


# With a bank that has a page.


def test_the_payer_goes_to_their_bank_and_comes_back_to_the_result(stripe):
    plan, payer = asked(stripe)
    form, other_tab = payer.page, page_of(stripe, plan).page
    banks = {bank_of(payer.press("Confirm 10.00 USD", tab=tab)) for tab in (form, form, other_tab)}
    assert "Your bank is waiting for you to confirm 10.00 USD" in payer.open(form.url)
    assert "still waits for you" in payer.click("look again")
    [bank] = banks | {bank_of(payer.click("Continue to your bank"))}
    page = payer.open(stripe.stripe.books.authenticate(bank))
    assert ("You have paid 10.00 USD." in page, "secret" in page.url) == (True, False)
    stripe.hear()
    assert (len(stripe.intents), stripe.charged()) == (2, [("2027-01-10", 1000)])


def test_a_failed_confirmation_costs_no_retry_and_can_be_made_again(stripe):
    plan, payer = asked(stripe, failed_payment_fee_cents=100)
    for passes, words in (
        (False, "Your bank did not get your confirmation."),
        (True, "You have paid 10.00 USD."),
    ):
        bank = bank_of(payer.press("Confirm 10.00 USD"))
        assert words in payer.open(stripe.stripe.books.authenticate(bank, passes))
    assert (stripe.charged(), status(stripe, plan)) == ([("2027-01-10", 1000)], "active")


def test_a_pay_off_goes_through_the_bank(stripe):
    payer, button, _ = paying_off(stripe)
    page = payer.open(stripe.stripe.books.authenticate(bank_of(payer.press(button))))
    assert ("You have paid 10.00 USD." in page, "Your plan is complete" in page) == (True, True)


def test_one_who_walks_away_from_their_bank_is_asked_again_and_not_charged(stripe):
    _, payer = asked(stripe)
    bank = bank_of(payer.press("Confirm 10.00 USD"))
    stripe.advance_to("2027-01-11")
    assert "Confirm 10.00 USD" in payer.open(stripe.stripe.books.authenticate(bank)).buttons
    assert (stripe.charged(), len(stripe.intents)) == ([], 2)


def test_one_who_turns_back_from_their_bank_pays_with_another_card_at_once(stripe):
    plan, payer = asked(stripe)
    bank, books = bank_of(payer.press("Confirm 10.00 USD")), stripe.stripe.books
    payer = page_of(stripe, plan)
    assert "Once you save it: 10.00 USD is charged today" in payer.click("Pay another way")
    payer.press("Continue to Stripe")
    payer.open(books.complete_checkout(list(books.sessions)[-1]))
    assert "You have paid 10.00 USD." in payer.press("Use this payment method")
    books.authenticate(bank)
    stripe.hear()
    assert stripe.charged() == [("2027-01-10", 1000)]


def test_from_their_own_page_they_reach_the_bank_and_that_link_is_not_stored(stripe):
    plan = stripe.plan("tok_stolen_card")
    stripe.advance_to("2027-01-10")
    card = stripe.add_instrument(plan["customer_id"], SHY, default=False)
    payer = own_page(stripe, plan)
    secret = payer.page.url.rpartition("/")[2]
    payer.open(f"{payer.page.url}/methods/{card['id']}/default")
    bank = bank_of(payer.press("Make it the default"))
    assert secret not in repr(stored(stripe))
    assert "You have paid 10.00 USD." in payer.open(stripe.stripe.books.authenticate(bank))
    assert states(stripe, plan) == ["succeeded"]
