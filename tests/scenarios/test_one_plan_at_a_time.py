"""Authority belongs to a consent, and what is done for one plan changes no other."""

import pytest

from payment_plans.services.self_service import payer_actions, payer_links
from tests.scenarios.reading import amounts, consent_of, on_the_tenth, picked, states, status
from tests.support.shop import path_of


def invited(shop, customer_id, **fields):
    plan = shop.open_plan(**fields)
    return plan, shop.post(f"{path_of(plan)}/consents", customer_id=customer_id)


def start(shop, plan, consent, **answer):
    shop.act(consent, "accept", **answer)
    shop.act(plan, "activate")


def save_on_the_page(shop, consent, token):
    link = consent["url"].rpartition("/")[2]
    payer_actions.replace_instrument(payer_links.session_for(shop.stack.app, link), link, token)


def instruments(shop, customer_id):
    return {each["token"]: each for each in shop.every(f"/customers/{customer_id}/payment_instruments")}


def test_accepting_a_small_plan_as_automatic_stops_no_larger_one(shop):
    large = shop.plan(recurring_amount_cents=20000)
    small, consent = invited(shop, large["customer_id"], recurring_amount_cents=4900)
    start(shop, small, consent, automatic=True)
    shop.advance_to("2027-01-10")
    assert (amounts(shop.charged(large)), amounts(shop.charged(small))) == ([20000], [4900])
    assert not shop.get(f"/customers/{large['customer_id']}/debit_authorization")["on_file"]


@pytest.mark.parametrize(
    ("automatic", "authorization", "state"),
    [
        (True, {"limit_cents": 1000}, "succeeded"),
        (True, {"limit_cents": 999}, "requires_approval"),
        (True, {"enabled": False}, "requires_approval"),
        (True, {"limit_cents": 1, "currency": "EUR"}, "succeeded"),
        (False, {"limit_cents": 1000}, "requires_approval"),
        (None, {"limit_cents": 1000}, "succeeded"),
        (None, None, "requires_approval"),
    ],
    ids=str,
)
def test_a_disabled_or_lower_debit_authorization_wins_over_automatic(shop, automatic, authorization, state):
    customer = shop.customer()
    if authorization:
        shop.authorize(customer["id"], **authorization)
    plan, consent = invited(shop, customer["id"])
    start(shop, plan, consent, automatic=automatic)
    shop.advance_to("2027-01-10")
    assert (states(shop, plan), shop.fresh(consent)["automatic"]) == ([state], automatic)


def test_a_payer_sets_a_limit_aside_for_one_plan_until_it_is_set_again(shop):
    customer = shop.customer()
    shown = shop.authorize(customer["id"], 500)["version"]
    plan, consent = invited(shop, customer["id"])
    link = consent["url"].rpartition("/")[2]
    session, browser = payer_links.session_for(shop.stack.app, link), payer_actions.Browser(None, None)
    payer_actions.accept(session, link, browser, 1, None, automatic=True, shown_authorization=shown)
    shop.act(plan, "activate")
    shop.advance_to("2027-01-10")
    shop.authorize(customer["id"], 600)
    shop.advance_to("2027-02-10")
    assert states(shop, plan) == ["succeeded", "requires_approval"]


def test_automatic_covers_only_the_terms_that_were_accepted(shop):
    plan, consent = invited(shop, shop.customer()["id"])
    start(shop, plan, consent, automatic=True)
    shop.put(path_of(plan), recurring_amount_cents=1001)
    shop.advance_to("2027-01-10")
    assert shop.payments(plan)[0]["state_reason"] == "beyond_accepted_terms"


def test_a_card_saved_from_an_invitation_that_is_declined_changes_no_plan(shop):
    other = shop.plan("tok_insufficient_funds", failure_behaviour="stop")
    shop.advance_to("2027-01-10")
    _, consent = invited(shop, other["customer_id"])
    save_on_the_page(shop, consent, "tok_ok")
    shop.act(consent, "decline")
    shop.advance_to("2027-03-01")
    assert (shop.charged(), status(shop, other)) == ([], "suspended/payment_failed")
    assert not instruments(shop, other["customer_id"])["tok_ok"]["default"]


@pytest.mark.parametrize("kind", [None, "card"])
@pytest.mark.parametrize("lapse", ["declined", "deleted"])
def test_a_card_saved_for_a_new_plan_revives_none_that_lapsed(shop, lapse, kind):
    old = shop.plan("tok_stolen_card", recurring_amount_cents=4900, payment_method=kind)
    if lapse == "deleted":
        card = instruments(shop, old["customer_id"])["tok_stolen_card"]
        shop.call("DELETE", f"/customers/{old['customer_id']}/payment_instruments/{card['id']}")
    shop.advance_to("2029-01-01")
    new, consent = invited(shop, old["customer_id"])
    save_on_the_page(shop, consent, "tok_ok")
    start(shop, new, consent, automatic=True)
    shop.advance_to("2029-01-10")
    assert shop.charged() == [("2029-01-10", 1000)]


def test_a_card_saved_on_the_page_becomes_the_default_once_accepted_if_no_other_plan_would_follow(shop):
    customer = shop.customer("tok_insufficient_funds")
    shop.act(shop.plan(customer_id=customer["id"]), "close")
    plan, consent = invited(shop, customer["id"])
    save_on_the_page(shop, consent, "tok_ok")
    assert not instruments(shop, customer["id"])["tok_ok"]["default"]
    start(shop, plan, consent, automatic=True)
    assert instruments(shop, customer["id"])["tok_ok"]["default"]


def test_a_card_saved_on_one_of_two_suspended_plans_recovers_only_that_one(shop):
    one = shop.plan("tok_insufficient_funds", failure_behaviour="stop")
    other = shop.plan(customer_id=one["customer_id"], failure_behaviour="stop")
    shop.advance_to("2027-01-10")
    save_on_the_page(shop, consent_of(shop, one), "tok_ok")
    shop.run()
    assert (status(shop, one), status(shop, other)) == ("active", "suspended/payment_failed")
    assert shop.fresh(one)["payment_instrument_id"] == instruments(shop, one["customer_id"])["tok_ok"]["id"]


@pytest.mark.parametrize("used", ["the default", "the newest of its kind", "the one named"])
def test_deleting_an_instrument_moves_no_plan_to_another(shop, used):
    customer = shop.customer("tok_bank_ok" if used == "the newest of its kind" else None)
    spare = shop.add_instrument(customer["id"], "tok_lost_reply")
    card = shop.add_instrument(customer["id"], "tok_ok", default=used != "the newest of its kind")
    named = card["id"] if used == "the one named" else None
    plan = shop.plan(customer_id=customer["id"], payment_method="card", payment_instrument_id=named)
    path = f"/customers/{customer['id']}/payment_instruments"
    if named:
        shop.put(f"{path}/{spare['id']}", default=True)
    shop.call("DELETE", f"{path}/{card['id']}")
    shop.advance_to("2027-01-10")
    assert picked(shop.payments(plan)[0], "state", "state_reason") == ("requires_approval", "no_instrument")
    shop.add_instrument(customer["id"], "tok_ok", default=True)
    shop.run()
    assert shop.charged() == on_the_tenth(1000)


def test_a_new_default_during_the_retries_rescues_a_plan_that_names_the_failing_card(shop):
    customer = shop.customer(None)
    failing = shop.add_instrument(customer["id"], "tok_insufficient_funds")
    plan = shop.plan(customer_id=customer["id"], payment_instrument_id=failing["id"])
    shop.advance_to("2027-01-11")
    card = shop.add_instrument(customer["id"], "tok_ok", default=True)
    shop.advance_to("2027-01-31")
    assert (shop.charged(), shop.fresh(plan)["payment_instrument_id"]) == ([("2027-01-13", 1000)], card["id"])


def test_a_new_default_takes_the_place_of_a_named_card_that_was_the_wrong_one(shop):
    customer = shop.customer(None)
    wrong = shop.add_instrument(customer["id"], "tok_ok")
    plan = shop.plan(customer_id=customer["id"], payment_instrument_id=wrong["id"])
    shop.advance_to("2027-01-10")
    payment = shop.act(shop.payments(plan)[0], "refund", owed_again=True)
    right = shop.add_instrument(customer["id"], "tok_bank_ok", default=True)
    shop.act(payment, "retry")
    shop.run()
    assert shop.fresh(payment)["attempts"][-1]["payment_instrument_id"] == right["id"]


def test_a_new_default_takes_the_place_of_a_named_account_whose_last_debit_came_back(shop):
    customer = shop.customer(None)
    bank = shop.add_instrument(customer["id"], "tok_bank_returned")
    plan = shop.plan(customer_id=customer["id"], payment_instrument_id=bank["id"], total_count=1)
    shop.advance_to("2027-02-28")
    [payment] = shop.payments(plan)
    card = shop.add_instrument(customer["id"], "tok_ok", default=True)
    shop.run()
    assert (status(shop, plan), shop.fresh(payment)["state"]) == ("closed/completed", "returned")
    shop.act(payment, "retry")
    shop.run()
    attempt = shop.fresh(payment)["attempts"][-1]
    assert picked(attempt, "payment_instrument_id", "outcome") == (card["id"], "succeeded")


def test_a_waiting_payment_shows_what_it_waits_for_now(shop):
    plan = shop.plan()
    customer = shop.get(f"/customers/{plan['customer_id']}")
    shop.put(f"{path_of(customer)}/debit_authorization", enabled=False, limit_cents=5000, currency="USD")
    card = customer["default_payment_instrument_id"]
    shop.call("DELETE", f"{path_of(customer)}/payment_instruments/{card}")
    shop.advance_to("2027-01-11")
    assert shop.payments(plan)[0]["state_reason"] == "no_instrument"
    shop.add_instrument(customer["id"], "tok_ok", default=True)
    shop.run()
    assert shop.payments(plan)[0]["state_reason"] == "not_authorized"
