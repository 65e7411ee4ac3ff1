"""On the stand-ins of Stripe and GoCardless."""

import pytest

from payment_plans.domain.merchants.signup_link import GATEWAY_PAGES
from tests.signup.joining import at, begun, link_to, made
from tests.support.shop import terms

TODAY = [("2027-01-04", 1000)]


def checkout(shop, **how):
    """Answers with the address to which Stripe sends the payer back."""
    books = shop.stripe.books
    return books.complete_checkout(list(books.sessions)[-1], **how)


def test_a_payer_who_comes_back_is_charged_on_the_spot_and_the_event_changes_nothing(stripe):
    payer = begun(stripe, link_to(stripe))
    assert ("Taking you to Stripe" in payer.page, made(stripe)) == (True, (0, 0))
    back = checkout(stripe)
    assert "You have paid 10.00 USD." in payer.open(back)
    stripe.hear()
    assert "You are signed up." in payer.open(back)
    assert (made(stripe), stripe.charged()) == ((1, 1), TODAY)


def test_a_closed_tab_loses_nothing(stripe):
    payer = begun(stripe, link_to(stripe, max_signups=1))
    back = checkout(stripe)
    stripe.hear()
    assert stripe.charged() == TODAY
    assert "You are signed up." in payer.open(back)
    assert (made(stripe), stripe.charged()) == ((1, 1), TODAY)


def test_a_closed_tab_whose_event_is_lost_is_found_by_the_sweep(stripe):
    begun(stripe, link_to(stripe))
    stripe.run()
    checkout(stripe)
    stripe.advance_to("2027-01-05")
    assert stripe.charged() == [("2027-01-05", 1000)]


def test_the_bank_can_ask_the_payer_to_confirm_the_first_payment(stripe):
    payer = begun(stripe, link_to(stripe))
    page = payer.open(checkout(stripe, token="tok_authentication_required"))
    back = stripe.stripe.books.authenticate(page.links["Continue to your bank"])
    assert "You have paid 10.00 USD." in payer.open(back)


def test_a_bank_account_that_takes_days_to_verify_keeps_its_sign_up(stripe):
    payer = begun(stripe, link_to(stripe))
    assert "is not ready" in payer.open(checkout(stripe, token="tok_bank_ok", status="requires_action"))
    stripe.hear()
    stripe.jump_to("2027-01-09")
    stripe.run()
    assert made(stripe) == (0, 0)
    books = stripe.stripe.books
    books.verify(list(books.sessions.values())[-1]["setup_intent"])
    stripe.hear()
    assert [(plan["state"], plan["start_date"]) for plan in stripe.every("/payment_plans")] == [
        ("active", "2027-01-09")
    ]


@pytest.mark.parametrize("event_first", [False, True])
def test_one_who_is_told_that_they_are_not_signed_up_never_is(stripe, event_first):
    link = link_to(stripe)
    payer = begun(stripe, link)
    stripe.put(f"/signup_links/{link['id']}", enabled=False)
    back = checkout(stripe)
    if event_first:
        stripe.hear()
    assert "You are not signed up, and nothing was charged." in payer.open(back)
    stripe.put(f"/signup_links/{link['id']}", enabled=True)
    stripe.hear()
    stripe.advance_to("2027-01-06")
    assert (payer.open(back).status, made(stripe), stripe.charged()) == (410, (0, 0), [])


def test_one_persons_setup_finishes_no_other_sign_up(stripe):
    link = link_to(stripe)
    other = begun(stripe, link)
    begun(stripe, link, email="b@members.example")
    setup = checkout(stripe).partition("?")[2]
    page = other.open(f"{other.page.url.removesuffix('/gateway')}?{setup}")
    assert (page.status, made(stripe)) == (422, (0, 0))


def test_the_gateways_page_opens_only_so_often_also_after_the_sign_up(stripe):
    payer = begun(stripe, link_to(stripe))
    again = payer.page.url
    statuses = [payer.open(again).status for _ in range(GATEWAY_PAGES.most)]
    assert statuses == [200] * (GATEWAY_PAGES.most - 1) + [429]
    payer.open(checkout(stripe))
    payer.click("Replace the payment method")
    assert payer.press("Continue to Stripe").status == 429
    assert len(stripe.stripe.books.sessions) == GATEWAY_PAGES.most


def test_on_gocardless_a_closed_tab_gives_a_mandate_and_a_debit_no_earlier_than_shown(gocardless):
    shop = gocardless
    payer = begun(shop, link_to(shop, {"currency": "GBP"}))
    assert "Taking you to GoCardless" in payer.page
    back = shop.books.fulfil(shop.books.all("billing_request_flows")[-1]["id"])
    shop.hear()
    assert "You are signed up." in payer.open(back)
    ((day, cents, _),) = shop.debits()
    assert (day > "2027-01-04", cents, made(shop)) == (True, 1000, (1, 1))


def test_a_gateway_that_takes_no_cards_promises_no_charge_today(gocardless):
    page = at(gocardless, link_to(gocardless, {"currency": "GBP"})).page
    assert "10.00 GBP is requested from your bank today, Jan 4, 2027. It leaves your bank account" in page


def test_a_gateway_that_takes_no_cards_sells_no_plan_that_needs_one(gocardless):
    link = link_to(gocardless, {"currency": "GBP"})
    by_card = gocardless.post("/payment_plan_templates", **terms(currency="GBP", payment_method="card"))
    assert "takes no cards" in str(
        gocardless.refused(422, "POST", "/signup_links", template_id=by_card["id"])
    )
    gocardless.put(f"/payment_plan_templates/{link['template_id']}", payment_method="card")
    assert at(gocardless, link).page.status == 410
