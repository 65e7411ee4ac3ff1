"""Notices stay true when a debit goes ahead of its date, or a person's word turns out wrong."""

import pytest

from tests.following.test_in_flight import down  # noqa: F401
from tests.gateways.gocardless.shop import GoCardlessShop
from tests.support.shop import path_of

EMAIL = "payer@example.com"
TOPICS = dict.fromkeys(("enrolled", "card_expiring"), True)


def reachable(shop, token, **settings):
    shop.put(
        "/settings", email_notices=True, notice_sender="a@example.com", **{"notice_topics": TOPICS} | settings
    )
    return shop.customer(token, email=EMAIL)["id"]


def said(shop, topic):
    """Oldest first."""
    return [n["body"] for n in reversed(shop.get("/_sandbox/notices")["data"]) if n["topic"] == topic]


@pytest.fixture
def bacs():
    shop = GoCardlessShop.open()
    reachable(shop, None, enforce_notice=True)
    yield shop
    shop.stack.close()
    shop.site.close()


def test_a_debit_that_was_sent_ahead_is_the_next_payment(shop):
    plan = shop.plan(customer_id=reachable(shop, "tok_bank_lead_time"), start_date="2027-02-10")
    shop.advance_to("2027-02-05T12:00:00Z")
    shop.put(path_of(plan), recurring_amount_cents=500)
    shop.run()
    [notice] = said(shop, "terms_changed")
    assert "The next payment is 10.00 USD on 10 February 2027." in notice
    assert "10.00 USD on 10 February 2027; 5.00 USD on 10 March 2027" in notice


@pytest.mark.parametrize("terms", [{"frequency_type": "weekly"}, {"setup_fee_cents": 500}])
def test_no_debit_overtakes_a_first_one_that_waits_for_its_notice(bacs, terms):
    bacs.debit_plan(email=EMAIL, start_date="2027-01-06", total_count=3, **terms)
    bacs.advance_to("2027-01-22")
    assert [day for day, _ in bacs.landed()][:2] == ["2027-01-18"] * 2
    notices = said(bacs, "upcoming") + said(bacs, "approval_needed")
    assert all("on 18 January" in each or "on 20 January" in each for each in notices)
    assert sum("the first debit" in each for each in notices) <= 1 < len(notices)


def test_a_charge_that_the_gateway_never_had_is_not_blamed_on_the_bank(shop, down):  # noqa: F811
    outage = down(lands=False)
    plan = shop.plan(customer_id=reachable(shop, "tok_ok"))
    shop.advance_to("2027-01-11")
    shop.act(shop.payments(plan)[0], "settle", outcome="succeeded")
    outage.clear()
    shop.advance_to("2027-01-13")
    assert "was recorded as received, but was never taken." in said(shop, "returned")[0]


def test_a_card_whose_month_is_over_is_said_to_have_expired(shop):
    customer_id = reachable(shop, "tok_expiring")
    shop.advance_to("2027-04-02")
    shop.plan(customer_id=customer_id, start_date="2027-04-20")
    shop.run()
    assert "expired at the end of March 2027" in said(shop, "card_expiring")[0]
