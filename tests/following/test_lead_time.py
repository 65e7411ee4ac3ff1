"""A debit that goes three open days early, and can be called back for a day. February 10 is a Wednesday."""

import pytest

from tests.scenarios.reading import balance, consent_of, picked, states, status
from tests.support.shop import path_of

SENT = "2027-02-05T12:00:00Z"


def early(shop, **terms):
    plan = shop.plan("tok_bank_lead_time", **{"start_date": "2027-02-10"} | terms)
    shop.advance_to(SENT)
    return plan, shop.payments(plan)[0]


def landed(shop, plan):
    return [p["collection_date"] for p in shop.payments(plan) if p["state"] == "succeeded"]


def test_each_debit_is_sent_early_and_lands_on_its_date(shop):
    plan, payment = early(shop, total_count=3)
    assert picked(payment, "state", "date", "collection_date") == ("processing", "2027-02-10", "2027-02-10")
    assert shop.fresh(plan)["next_payment_date"] == "2027-02-10"
    shop.advance_to("2027-04-30")
    assert [day for day, _ in shop.charged(plan)] == ["2027-02-05", "2027-03-05", "2027-04-07"]
    assert landed(shop, plan) == ["2027-02-10", "2027-03-10", "2027-04-12"]


@pytest.mark.parametrize("stop", ["revoke", "close", "deactivate"])
def test_a_stop_calls_it_back(shop, stop):
    plan, payment = early(shop, total_count=3)
    shop.act(consent_of(shop, plan) if stop == "revoke" else plan, stop)
    shop.advance_to("2027-03-31")
    assert picked(shop.fresh(payment), "state", "state_reason") == ("canceled", "withdrawn")
    assert (shop.charged(), balance(shop, plan)) == ([], {"agreed": 3000, "to_come": 3000})
    assert "payment_intent.failed" not in shop.events()


def test_a_revocation_calls_it_back_while_billing_is_held(shop):
    plan, payment = early(shop)
    shop.stack.app.parameters.set_hold("Checking the books")
    for function in shop.stack.functions.values():
        function.app.parameters._cache.clear()
    shop.act(consent_of(shop, plan), "revoke")
    shop.run()
    assert shop.fresh(payment)["state"] == "canceled"


def test_once_it_is_submitted_it_is_collected(shop):
    plan, payment = early(shop)
    shop.advance_to("2027-02-08")
    assert shop.refused(409, "POST", f"{path_of(payment)}/cancel")
    shop.act(plan, "close")
    shop.advance_to("2027-03-31")
    assert landed(shop, plan) == ["2027-02-10"]


@pytest.mark.parametrize(("action", "reason"), [("cancel", "forgiven"), ("mark_paid", "marked_paid")])
def test_closing_it_by_hand_calls_it_back(shop, action, reason):
    _, payment = early(shop)
    assert shop.act(payment, action)["state_reason"] == reason
    shop.advance_to("2027-02-28")
    assert shop.charged() == []


@pytest.mark.parametrize("booked", [False, True])
@pytest.mark.parametrize(("bound", "collected"), [({"total_count": 2}, 2), ({"end_date": "2027-03-31"}, 1)])
def test_a_pause_takes_its_date_as_it_would_a_cards(shop, booked, bound, collected):
    plan, payment = early(shop, **bound)
    shop.act(plan, "suspend", resume_on="2027-02-20", **{"on": "2027-02-09"} if booked else {})
    shop.advance_to("2027-05-31")
    assert (shop.fresh(payment)["state"], status(shop, plan)) == ("canceled", "closed/completed")
    assert landed(shop, plan) == ["2027-03-10", "2027-04-12"][:collected]


def test_a_pause_that_ends_before_its_date_loses_nothing(shop):
    plan, _ = early(shop, total_count=1)
    shop.act(plan, "suspend")
    shop.advance_to("2027-02-05T15:00:00Z")
    shop.act(plan, "resume")
    shop.advance_to("2027-02-28")
    assert landed(shop, plan) == ["2027-02-10"]


def test_nothing_is_sent_for_a_date_in_a_booked_pause(shop):
    plan = shop.plan("tok_bank_lead_time", start_date="2027-02-10")
    shop.act(plan, "suspend", on="2027-02-09")
    shop.advance_to("2027-02-28")
    assert shop.payments(plan) == []


def test_a_card_that_takes_its_place_is_not_charged_before_the_date(shop):
    plan, payment = early(shop, total_count=1)
    shop.call(
        "DELETE",
        f"/customers/{plan['customer_id']}/payment_instruments/{payment['attempts'][0]['payment_instrument_id']}",
    )
    shop.add_instrument(plan["customer_id"], "tok_ok")
    shop.advance_to("2027-02-28")
    assert shop.charged() == [("2027-02-10", 1000)]


def test_a_lower_limit_calls_it_back_and_asks_the_payer(shop):
    plan, _ = early(shop)
    shop.authorize(plan["customer_id"], 500)
    shop.advance_to("2027-02-28")
    assert (states(shop, plan), shop.charged()) == (["requires_approval"], [])


def test_a_reminder_goes_before_the_debit_is_sent(shop):
    shop.put("/settings", email_notices=True, notice_sender="a@example.com", notice_topics={"reminder": True})
    early(shop, customer_id=shop.customer("tok_bank_lead_time", email="payer@example.com")["id"])
    assert [notice["topic"] for notice in shop.get("/_sandbox/notices")["data"]] == ["reminder"]
