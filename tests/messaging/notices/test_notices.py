import pytest

from payment_plans.transport.sender import Reply
from tests.support.shop import path_of

EMAIL = "payer@example.com"


def turn_on(shop, **settings):
    shop.put(
        "/settings", **{"name": "Gym", "email_notices": True, "notice_sender": "gym@example.com"} | settings
    )


def notices(shop):
    return shop.get("/_sandbox/notices")["data"][::-1]


def plan_for(shop, token="tok_ok", **terms):
    return shop.plan(customer_id=shop.customer(token, email=EMAIL)["id"], **terms)


def link(shop, plan):
    return shop.every(f"{path_of(plan)}/consents")[0]["url"]


def invite(shop, **contact):
    plan = shop.open_plan(name="Membership")
    return shop.post(f"{path_of(plan)}/consents", customer_id=shop.customer(None, **contact)["id"])


class FlakyCourier:
    def __init__(self):
        self.up, self.sent = False, []

    def send(self, merchant_id, message):
        if not self.up:
            return Reply(error="Down.")
        self.sent.append(message)
        return Reply(status=200)


def test_nothing_is_sent_until_the_merchant_turns_notices_on(shop):
    invite(shop, email=EMAIL, phone="+12025550143")
    plan_for(shop, "tok_insufficient_funds")
    shop.advance_to("2027-01-10")
    turn_on(shop, text_notices=True)
    shop.run()
    assert notices(shop) == []
    assert shop.every("/webhook_deliveries") == []


def test_email_notices_need_a_sender(shop):
    assert list(shop.refused(422, "PUT", "/settings", email_notices=True)) == ["notice_sender"]


def test_an_invitation_carries_the_payers_link(shop):
    turn_on(shop)
    consent = invite(shop, email=EMAIL)
    shop.run()
    [notice] = notices(shop)
    assert (notice["to"], notice["subject"]) == (EMAIL, "Gym asks you to agree to a payment plan")
    assert '"Membership"' in notice["body"]
    assert consent["url"] in notice["body"]
    [delivery] = shop.every("/webhook_deliveries")
    assert (delivery["kind"], delivery["state"]) == ("notice", "succeeded")


@pytest.mark.parametrize(
    ("settings", "contact", "channels"),
    [
        ({"text_notices": True}, {"email": EMAIL, "phone": "+12025550143"}, ["email"]),
        ({"text_notices": True}, {"phone": "+12025550143"}, ["text"]),
        ({"text_notices": True, "email_notices": False}, {"email": EMAIL, "phone": "+12025550143"}, ["text"]),
        ({}, {"phone": "+12025550143"}, []),
        ({"text_notices": True}, {}, []),
    ],
)
def test_a_payer_gets_one_notice_by_email_or_else_by_text(shop, settings, contact, channels):
    turn_on(shop, **settings)
    invite(shop, **contact)
    shop.advance_to("2027-01-01")
    assert [notice["channel"] for notice in notices(shop)] == channels


def test_a_decline_names_the_amount_tried_and_the_next_try(shop):
    turn_on(shop)
    plan = plan_for(shop, "tok_insufficient_funds", currency="KWD", failed_payment_fee_cents=5, max_retries=1)
    shop.advance_to("2027-01-31")
    first, last = (notice["body"] for notice in notices(shop))
    assert "1.000 KWD" in first
    assert "tried again on 13 January 2027" in first
    assert "1.005 KWD" in last
    assert "tried again" not in last
    assert link(shop, plan) in last


def test_a_waiting_payment_asks_for_approval_or_for_an_instrument(shop):
    turn_on(shop)
    limited, bare = plan_for(shop, currency="JPY"), plan_for(shop, start_date="2027-01-11")
    shop.authorize(limited["customer_id"], 999, "JPY")
    instruments = f"/customers/{bare['customer_id']}/payment_instruments"
    shop.call("DELETE", f"{instruments}/{shop.every(instruments)[0]['id']}")
    shop.advance_to("2027-01-11")
    approval, instrument = (notice["body"] for notice in notices(shop))
    assert 'of 1,000 JPY to Gym for "Plan" waits for your approval' in approval
    assert "needs a payment method" in instrument


def test_a_payer_hears_seven_days_before_a_trial_ends(shop):
    turn_on(shop)
    plan_for(shop, trial_period={"unit": "day", "count": 14})
    shop.advance_to("2027-03-01")
    [notice] = notices(shop)
    assert (notice["at"], notice["subject"]) == ("2027-01-17T03:00:00Z", "Your trial with Gym is ending")
    assert "10.00 USD on 24 January 2027" in notice["body"]


def test_a_payer_hears_ten_days_before_a_larger_payment(shop):
    turn_on(shop)
    plan_for(shop, frequency_type="weekly", total_count=3, total_amount_cents=10_000)
    shop.advance_to("2027-03-01")
    [notice] = notices(shop)
    assert notice["at"] == "2027-01-14T03:00:00Z"
    assert "80.00 USD on 24 January 2027" in notice["body"]


def test_names_cannot_start_a_header_or_a_line_of_their_own(shop):
    turn_on(shop, name="Gym\r\nBcc: other@example.com")
    plan_for(shop, "tok_stolen_card", name="A\u2028\u202e\n\nPay here: {link} " + "x" * 150)
    shop.advance_to("2027-01-10")
    [notice] = notices(shop)
    assert notice["subject"] == "Your payment to Gym Bcc: other@example.com did not go through"
    text, url, _ = notice["body"].strip().split("\n\n")
    assert text.isprintable()
    assert '"A Pay here: {link} xxx' in text
    assert url.startswith("http://localhost/pay/")


def test_a_notice_outlasts_an_outage_and_carries_the_link_of_that_time(open_shop):
    courier = FlakyCourier()
    shop = open_shop(courier=courier)
    turn_on(shop)
    consent = invite(shop, email=EMAIL)
    shop.advance_to("2027-01-01T02:00:00Z")
    replaced = shop.act(consent, "replace_url")
    courier.up = True
    shop.advance_to("2027-01-05")
    [email] = courier.sent
    assert replaced["url"] in email.body
    assert consent["url"] not in email.body


def test_a_late_notice_is_dropped_once_the_payer_has_answered(open_shop):
    courier = FlakyCourier()
    shop = open_shop(courier=courier)
    turn_on(shop)
    consent = invite(shop, email=EMAIL)
    shop.advance_to("2027-01-01T02:00:00Z")
    shop.act(consent, "decline")
    courier.up = True
    shop.advance_to("2027-01-05")
    assert courier.sent == []
    assert shop.every("/webhook_deliveries", state="pending") == []


def test_a_merchant_sees_only_its_own_notices(shop):
    turn_on(shop)
    invite(shop, email=EMAIL)
    shop.run()
    assert (len(notices(shop)), notices(shop.neighbour())) == (1, [])
