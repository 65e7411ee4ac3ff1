"""The customer's own page, and the expiring link to it."""

import re

import pytest

from tests.gateways.stand_in.shop import StripeShop
from tests.portal.visitor import consent_of, key_with, payer_at, plan_without_a_card, staff_at
from tests.support.stock import stored


@pytest.fixture
def customer(shop):
    shop.put("/settings", email_notices=True, notice_sender="billing@example.com")
    return shop.customer(email="payer@example.com", phone="+12025550143")


def at_own_page(shop, customer_id):
    return payer_at(shop, shop.post(f"/customers/{customer_id}/portal_links"))


def mailed(shop):
    """The links, newest first."""
    shop.run()
    notices = [n for n in shop.get("/_sandbox/notices")["data"] if n["topic"] == "portal_link"]
    return [re.search(r"http\S+/pay/account/\w+", notice["body"])[0] for notice in notices]


def test_one_page_leads_to_each_of_the_customers_plans_and_receipts_and_to_nobody_elses(shop, customer):
    plans = [shop.plan(customer_id=customer["id"], name=name) for name in ("Locker", "Classes")]
    foreign = shop.plan(name="Sauna")
    shop.advance_to("2027-01-10")
    payer = at_own_page(shop, customer["id"])
    home = payer.page
    assert [home.links[plan["name"]] for plan in plans] == [consent_of(shop, plan)["url"] for plan in plans]
    assert "Sauna" not in home
    assert "Total paid 10.00 USD" in payer.click("Receipt for Jan 10, 2027, Locker")
    assert payer.open(f"{home.url}/receipts/{shop.payments(foreign)[0]['id']}").status == 404


def test_only_the_hash_of_a_token_is_stored(shop, customer):
    link = shop.call("POST", f"/customers/{customer['id']}/portal_links", 201, json={"send": True})
    assert link["expires_at"] == "2027-01-08T00:00:00Z"
    for url in (link["url"], *mailed(shop)):
        assert payer_at(shop, {"url": url}).page.status == 200
        assert url[-30:] not in repr(stored(shop))


def test_an_expired_link_shows_and_changes_nothing_and_can_have_a_new_one_mailed(shop, customer):
    shop.plan(customer_id=customer["id"], name="Locker")
    payer = at_own_page(shop, customer["id"])
    shop.advance_to("2027-01-08T00:00:00Z")
    page = payer.press("Stop texts")
    assert (page.status, "This link has expired" in page, "Locker" in page) == (410, True, False)
    assert not shop.fresh(customer)["text_opt_out"]
    assert "A link is on its way" in payer.press("Email me a new link")
    assert "Locker" in payer.open(mailed(shop)[0])


def test_a_link_needs_both_scopes_even_as_a_repeat_of_anothers_request(shop, customer):
    path, once = f"/customers/{customer['id']}/portal_links", {"Idempotency-Key": "one"}
    shop.call("POST", path, 201, headers=once)
    for scope in ("customers:write", "payment_plans:write"):
        shop.call("POST", path, 403, headers=once | {"Authorization": f"Bearer {key_with(shop, scope)}"})
    key = key_with(shop, "customers:read", "customers:write")
    staff = staff_at(shop, f"/customers/{customer['id']}", key)
    assert "Make a link to copy" not in staff.page.buttons
    assert (
        staff.open(f"{staff.page.url}/portal_link/copy", "POST", data=staff.page.forms[0].fields).status
        == 403
    )


def test_a_plans_link_has_it_mailed_three_times_a_day_and_never_shows_it(shop, customer):
    payer = payer_at(shop, consent_of(shop, shop.plan(customer_id=customer["id"])))
    assert "at most 3 times in 24 hours" in payer.page
    pages = [payer.press("Email me a link") for _ in range(4)]
    assert [page.status for page in pages] == [200, 200, 200, 409]
    assert not any("/pay/account" in page.html for page in pages)
    assert len(mailed(shop)) == 3
    shop.advance_to("2027-01-02")
    assert payer.press("Email me a link").status == 200


def test_a_mailed_link_ends_when_the_address_is_corrected(shop, customer):
    shop.post(f"/customers/{customer['id']}/portal_links", send=True)
    [url] = mailed(shop)
    shop.put(f"/customers/{customer['id']}", email="right@example.com")
    assert payer_at(shop, {"url": url}).page.status == 410


def test_sending_is_refused_where_no_email_can_go(shop, customer):
    assert "send" in shop.refused(409, "POST", f"/customers/{shop.customer()['id']}/portal_links", send=True)


def test_staff_can_copy_a_link_or_have_one_mailed(shop, customer):
    staff = staff_at(shop, f"/customers/{customer['id']}")
    staff.press("Email them a link")
    assert len(mailed(shop)) == 1
    staff.press("Make a link to copy")
    assert "Your plans" in staff.click("Open their page")
    assert "Portal link" in staff.open("/console/deliveries")


def test_a_new_default_first_shows_the_plans_that_it_recovers_and_their_sum(shop):
    first = shop.plan("tok_insufficient_funds", name="Locker", max_retries=0)
    shop.plan(customer_id=first["customer_id"], name="Classes", recurring_amount_cents=4900, max_retries=0)
    shop.advance_to("2027-01-12")
    payer = at_own_page(shop, first["customer_id"])
    page = payer.click("Add a card")
    assert "Classes Starts again 49.00 USD is charged today, Jan 12, 2027." in page
    assert "In all, 59.00 USD is charged now." in page
    payer.press("Save payment method", token="tok_ok")
    shop.run()
    assert sorted(shop.charged()) == [("2027-01-12", 1000), ("2027-01-12", 4900)]


def test_a_new_default_is_refused_if_it_would_now_charge_more_than_was_shown(shop):
    plan = plan_without_a_card(shop)
    shop.advance_to("2027-01-09")
    payer = at_own_page(shop, plan["customer_id"])
    payer.click("Add a card")
    shop.advance_to("2027-01-10")
    page = payer.press("Save payment method", token="tok_ok")
    assert (page.status, "In all, 10.00 USD" in page) == (409, True)
    assert shop.every(f"/customers/{plan['customer_id']}/payment_instruments") == []


def test_a_card_entered_at_stripe_becomes_the_default_once_it_is_confirmed():
    shop = StripeShop.open()
    try:
        plan = shop.plan("tok_stolen_card")
        shop.advance_to("2027-01-10")
        payer = at_own_page(shop, plan["customer_id"])
        payer.click("Add a card")
        payer.press("Continue to Stripe")
        checkout = list(shop.stripe.books.sessions)[-1]
        assert "In all, 10.00 USD" in payer.open(shop.stripe.books.complete_checkout(checkout))
        payer.press("Use this payment method")
        shop.run()
        assert shop.charged() == [("2027-01-10", 1000)]
    finally:
        shop.close()


def test_deleting_a_method_moves_no_plan_to_a_spare_until_that_is_made_the_default(shop, customer):
    shop.add_instrument(customer["id"], "tok_lost_reply", default=False)
    shop.plan(customer_id=customer["id"])
    payer = at_own_page(shop, customer["id"])
    assert "so its payments wait" in payer.click("Delete Test card that pays")
    payer.press("Delete it")
    shop.advance_to("2027-01-07")
    assert "10.00 USD is charged on Jan 10" in payer.click("Make default: Test card whose reply is lost")
    assert "Default" in payer.press("Make it the default")


def test_a_limit_for_all_plans_is_reviewed_with_what_it_releases_before_it_is_saved(shop, customer):
    shop.authorize(customer["id"], 500)
    shop.plan(customer_id=customer["id"])
    shop.advance_to("2027-01-10")
    payer = at_own_page(shop, customer["id"])
    payer.click("Change the limit for all plans")
    assert payer.press("Review this limit", limit="ten").status == 422
    assert "In all, 10.00 USD is charged now" in payer.press("Review this limit", limit="25")
    shop.run()
    assert shop.tried() == []
    assert "Up to 25.00 USD a payment" in payer.press("Save limit")
    shop.run()
    payer.click("Change the limit for all plans")
    payer.press("Turn off automatic payments")
    shop.advance_to("2027-02-10")
    assert shop.charged() == [("2027-01-10", 1000)]
