"""ElasticPay's requests, with only the host, the key and the ids changed."""

import pytest

from tests.scenarios.reading import days, picked, states, status, totals
from tests.support.shop import path_of

pytestmark = pytest.mark.moto  # A sample of the scenarios, so that botocore checks their requests.

REQUEST = {
    "name": "Monthly gym membership",
    "frequency_type": "monthly",
    "recurring_amount_cents": 4900,
    "currency": "AUD",
    "start_date": "2026-05-01",
    "until_further_notice": True,
}


@pytest.fixture
def shop(open_shop):
    return open_shop("2026-04-01T10:00:00Z")


def create(shop, token="tok_ok", **changes):
    body = {"customer_id": shop.customer(token)["id"]} | REQUEST | changes
    return shop.call("POST", "/payment_plans", 201, json=body)


def move(shop, plan, action):
    """With no body at all, as curl sends it."""
    return shop.call("POST", f"{path_of(plan)}/{action}", 200)["state"]


def test_a_new_plan_answers_with_the_documented_fields_and_is_not_billed(shop):
    plan = create(shop)
    now = "2026-04-01T10:00:00Z"
    added = {"state": "pending", "frequency_period": 1, "created_at": now, "updated_at": now}
    assert plan.items() >= (REQUEST | added).items()
    assert (plan["id"][:3], plan["customer_id"][:4]) == ("pp_", "cus_")
    assert shop.fresh(plan) == plan
    shop.advance_to("2026-06-02")
    assert shop.ledger() == []


def test_plans_are_listed_by_customer_or_state_a_page_at_a_time(shop):
    first, second = create(shop), create(shop)
    move(shop, first, "activate")

    def listed(**query):
        page = shop.get("/payment_plans", **query)
        return [plan["id"] for plan in page["data"]], page["has_more"]

    assert listed(customer_id=second["customer_id"]) == ([second["id"]], False)
    assert listed(state="active") == ([first["id"]], False)
    assert listed(limit=1) == ([second["id"]], True)
    assert listed(limit=1, starting_after=second["id"]) == ([first["id"]], False)


def test_an_active_plan_takes_a_new_amount_but_not_a_new_frequency_or_start(shop):
    plan = create(shop)
    move(shop, plan, "activate")
    shop.advance_to("2026-05-01")
    shop.put(path_of(plan), recurring_amount_cents=5900)
    assert "frequency_type" in shop.refused(422, "PUT", path_of(plan), frequency_type="weekly")
    assert "start_date" in shop.refused(422, "PUT", path_of(plan), start_date="2026-06-05")
    shop.advance_to("2026-06-01")
    assert shop.charged() == [("2026-05-01", 4900), ("2026-06-01", 5900)]


def test_each_transition_is_reported_by_its_event(shop):
    plan = create(shop)
    path = [move(shop, plan, action) for action in ("activate", "suspend", "resume", "deactivate", "close")]
    assert path == ["active", "suspended", "active", "deactivated", "closed"]
    reported = ("activated", "suspended", "activated", "deactivated", "closed")
    assert shop.events(plan) == [f"payment_plan.{name}" for name in reported]


def test_the_codes_w_and_m_take_a_period(shop):
    fortnightly = create(shop, frequency_type="W", frequency_period=2)
    quarterly = create(shop, frequency_type="M", frequency_period=3)
    assert days(shop.schedule(fortnightly, limit=2)) == ["2026-05-01", "2026-05-15"]
    assert days(shop.schedule(quarterly, limit=2)) == ["2026-05-01", "2026-08-01"]


def test_a_plan_closes_itself_once_its_total_is_collected(shop):
    first = {"first_amount_cents": 1000, "first_date": "2026-04-10"}
    plan = create(shop, until_further_notice=None, total_amount_cents=8000, **first)
    move(shop, plan, "activate")
    shop.advance_to("2026-12-31")
    assert shop.charged() == [("2026-04-10", 1000), ("2026-06-01", 4900), ("2026-07-01", 2100)]
    assert (status(shop, plan), totals(shop, plan)) == ("closed/completed", (8000, 0))


def test_payments_are_known_366_days_ahead_each_with_its_id_and_time(shop):
    plan = create(shop, start_date="2026-04-02")
    move(shop, plan, "activate")
    page = shop.get(f"{path_of(plan)}/schedule")
    assert (len(page["data"]), page["data"][-1]["date"], page["has_more"]) == (13, "2027-04-02", True)

    shop.advance_to("2026-04-02")
    shown = ("id", "sequence", "kind", "date", "process_at", "amount_cents")
    [payment] = shop.payments(plan)
    assert picked(payment, *shown) == picked(page["data"][0], *shown)


def test_a_named_instrument_is_charged_in_place_of_the_default(shop):
    customer = shop.customer("tok_insufficient_funds")
    card = shop.add_instrument(customer["id"], "tok_ok")
    named = create(shop, customer_id=customer["id"], payment_instrument_id=card["id"], activate=True)
    unnamed = create(shop, customer_id=customer["id"], failure_behaviour="stop", activate=True)
    shop.advance_to("2026-05-01")
    assert (states(shop, named), states(shop, unnamed)) == (["succeeded"], ["failed"])
    assert shop.events(shop.payments(named)[0]) == ["payment_intent.succeeded"]
    assert shop.events(shop.payments(unnamed)[0]) == ["payment_intent.failed"]


def test_elasticpays_amount_limits_are_a_setting(shop):
    shop.put("/settings", min_amount_cents=200, max_amount_cents=100_000)
    for cents, answer in ((199, 422), (200, 201), (100_000, 201), (100_001, 422)):
        shop.call("POST", "/payment_plans", answer, json=REQUEST | {"recurring_amount_cents": cents})
