"""A payment has failed, and payday is Friday."""

import pytest

from tests.portal.visitor import consent_of, payer_at, staff_at
from tests.support.shop import path_of


def failed(shop, token="tok_declines_twice", **terms):
    shop.put("/settings", email_notices=True, notice_sender="billing@example.com")
    customer = shop.customer(token, email="payer@example.com")
    plan = shop.plan(customer_id=customer["id"], **terms)
    shop.advance_to("2027-01-10")
    return plan, shop.payments(plan)[0]


def told(shop):
    shop.run()
    return [n["body"] for n in shop.get("/_sandbox/notices")["data"] if "new date" in n["subject"]]


def refusal(shop, payment, on, status=422):
    return shop.refused(status, "POST", f"{path_of(payment)}/retry", on=on)


@pytest.mark.parametrize("on", ["2027-01-11", "2027-01-15"])
def test_a_booked_retry_moves_to_the_day_with_its_fee_and_the_payer_is_told_once(shop, on):
    plan, payment = failed(shop, failed_payment_fee_cents=100)
    for _ in range(2):
        assert shop.act(payment, "retry", on=on)["next_attempt_at"] == f"{on}T03:00:00Z"
    [notice] = told(shop)
    assert f"11.00 USD will be tried again on {on[-2:]} January 2027" in notice
    assert shop.events(payment).count("payment_intent.retry_moved") == 1
    shop.advance_to(on)
    assert shop.tried(plan) == [("2027-01-10", 1000, "declined"), (on, 1100, "declined")]


def test_a_suspended_payer_is_tried_on_the_day_and_goes_on_if_it_is_paid(shop):
    plan, _ = failed(shop, max_retries=1, failed_payment_fee_cents=100)
    shop.advance_to("2027-01-14")
    staff = staff_at(shop, f"/plans/{plan['id']}")
    assert "They stay suspended until it goes through. They are sent a notice." in staff.click(
        "Move the retry"
    )
    assert "Next attempt Jan 22, 2027" in staff.press("Move retry", on="2027-01-22")
    assert "10.00 USD will be tried again on 22 January 2027" in told(shop)[0]
    page = payer_at(shop, consent_of(shop, plan)).page
    assert "It is tried again on Jan 22, 2027" in page
    assert "is being tried again" not in page
    shop.advance_to("2027-01-21")
    assert (len(shop.tried(plan)), shop.fresh(plan)["state"]) == (2, "suspended")
    shop.advance_to("2027-02-10")
    assert shop.charged(plan)[0] == ("2027-01-22", 1000)
    assert (shop.fresh(plan)["state"], shop.tried(plan)[3][0]) == ("active", "2027-02-10")


def test_only_the_last_of_two_moves_is_told(shop):
    _, payment = failed(shop)
    shop.act(payment, "retry", on="2027-01-15")
    shop.act(payment, "retry", on="2027-01-22")
    assert ["22 January" in notice for notice in told(shop)] == [True]


def test_a_stop_before_the_day_holds(shop):
    plan, payment = failed(shop, failure_behaviour="stop")
    shop.act(payment, "retry", on="2027-01-15")
    shop.act(consent_of(shop, plan), "revoke")
    shop.advance_to("2027-01-31")
    assert len(shop.tried(plan)) == 1


def test_a_day_that_is_past_or_too_far_is_refused_beside_its_field(shop):
    _, payment = failed(shop)
    assert refusal(shop, payment, "2027-03-12") == {
        "on": "Must be 2027-03-11 or earlier: a retry is put off by at most 60 days."
    }
    staff = staff_at(shop, f"/payments/{payment['id']}")
    assert "From Jan 10, 2027 to Mar 11, 2027" in staff.click("Move the retry")
    page = staff.press("Move retry", on="2027-01-09")
    assert (page.status, page.forms[-1].fields["on"]) == (422, "2027-01-09")
    assert "Must be 2027-01-10 or later: that day is past." in page
    assert shop.fresh(payment)["next_attempt_at"] == "2027-01-13T03:00:00Z"


def test_with_notice_enforced_a_retry_is_put_off_but_not_brought_forward(shop):
    _, payment = failed(shop)
    shop.put("/settings", enforce_notice=True)
    assert "2027-01-13 or later: the payer must have notice" in refusal(shop, payment, "2027-01-12")["on"]
    shop.act(payment, "retry", on="2027-02-05")
    assert "2027-01-20 or later" in refusal(shop, payment, "2027-01-19")["on"]


def test_a_card_at_the_networks_cap_takes_only_a_day_with_room(shop):
    _, payment = failed(shop, "tok_insufficient_funds", failure_behaviour="stop")
    while shop.request("POST", f"{path_of(payment)}/retry", json={}).status_code == 200:
        shop.run()
    assert "2027-01-12 or later: the card networks" in refusal(shop, payment, "2027-01-11")["on"]
    assert shop.act(payment, "retry", on="2027-01-12")["state"] == "retrying"


def test_a_bank_debit_is_not_moved_past_its_schemes_age(shop):
    plan, _ = failed(shop, "tok_bank_insufficient_funds", failure_behaviour="stop")
    shop.advance_to("2027-06-20")
    [payment] = shop.payments(plan)
    assert "2027-07-09 or earlier: ACH allows no later" in refusal(shop, payment, "2027-07-10")["on"]


@pytest.mark.parametrize("token", ["tok_ok", "tok_stolen_card"])
def test_what_cannot_be_retried_cannot_be_moved_and_is_not_offered(shop, token):
    _, payment = failed(shop, token)
    refusal(shop, payment, "2027-01-15", 409)
    assert "Move the retry" not in staff_at(shop, f"/payments/{payment['id']}").page


def test_what_waits_behind_a_retry_is_shown_on_the_retrys_day(shop):
    plan, payment = failed(shop, frequency_type="weekly", total_count=4)
    shop.act(payment, "retry", on="2027-01-25")
    shop.advance_to("2027-01-18")
    page = staff_at(shop, f"/customers/{plan['customer_id']}").page
    assert "30.00 USD on Jan 25, 2027" in page
    assert "Another 10.00 USD has fallen due" in page
    shop.act(payment, "retry", on="2027-02-01")
    months = shop.post("/reports", type="forecast", months=2)["totals"]
    assert {each["month"]: each["open_cents"] for each in months} == {"2027-01": 0, "2027-02": 2000}
