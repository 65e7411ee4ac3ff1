"""Listing the journal."""

from tests.scenarios.reading import journal, picked
from tests.support.shop import path_of


def test_each_movement_of_money_has_one_entry_on_the_day_that_it_happened(shop):
    shop.plan(total_count=1, setup_fee_cents=250)
    shop.plan("tok_bank_returned", total_count=1, recurring_amount_cents=2000)
    shop.plan(
        "tok_insufficient_funds",
        total_count=1,
        recurring_amount_cents=300,
        failure_behaviour="do_nothing",
        start_date="2027-01-11",
    )
    shop.advance_to("2027-01-25")
    [fee] = (p for p in shop.every("/payment_intents") if p["kind"] == "setup_fee")
    [returned] = shop.every("/payment_intents", state="returned")
    before = shop.every("/journal_entries")
    shop.act(fee, "refund", amount_cents=50)
    for action in ("cancel", "reverse", "mark_paid"):
        shop.act(returned, action)

    assert journal(shop) == [
        ("2027-01-01", "collected", 250),
        ("2027-01-10", "collected", 1000),
        ("2027-01-11", "written_off", 300),
        ("2027-01-14", "collected", 2000),
        ("2027-01-24", "returned", 2000),
        ("2027-01-25", "refunded", 50),
        ("2027-01-25", "written_off", 2000),
        ("2027-01-25", "reversed", 2000),
        ("2027-01-25", "paid_outside", 2000),
    ]
    entries = shop.every("/journal_entries")
    assert (entries[:5], entries[7]["reverses"]) == (before, "written_off")
    assert [entry["fee_cents"] for entry in entries] == [250, 0, 0, 0, 0, 50, 0, 0, 0]
    names = ("customer_id", "payment_plan_id", "currency")
    assert picked(entries[0], "payment_intent_id", *names) == picked(fee, "id", *names)


def test_days_are_inclusive_and_the_merchants_own_with_any_other_filter(shop):
    shop.put("/settings", time_zone="America/Los_Angeles")
    plan = shop.plan(frequency_type="daily", time_zone="UTC")
    other = shop.plan(
        frequency_type="daily", time_zone="UTC", customer_id=plan["customer_id"], recurring_amount_cents=5
    )
    shop.plan(start_date="2027-01-12", time_zone="UTC")
    shop.advance_to("2027-01-15")
    days, by_plan = {"from": "2027-01-10", "to": "2027-01-11"}, {"payment_plan_id": other["id"]}
    by_customer, in_utc = {"customer_id": plan["customer_id"]}, ["2027-01-11", "2027-01-12"]

    assert (len(journal(shop, **days)), len(journal(shop, **days, **by_customer))) == (5, 4)
    for query in (by_plan, by_plan | by_customer):
        assert journal(shop, **days, **query) == [(day, "collected", 5) for day in in_utc]
    first = shop.get("/journal_entries", limit=3, **days)
    rest = shop.get("/journal_entries", limit=3, starting_after=first["data"][-1]["id"], **days)
    assert (first["has_more"], rest["has_more"]) == (True, False)
    assert first["data"] + rest["data"] == shop.every("/journal_entries", **days)[::-1]


def test_a_bad_range_names_its_cause(shop):
    for query, field in (
        ("from=2027-02-30", "from"),
        ("from=2027-02-02&to=2027-02-01", "to"),
        ("from_=1", "from_"),
    ):
        assert list(shop.refused(422, "GET", f"/journal_entries?{query}")) == [field]


def test_a_preview_writes_no_entry_and_a_neighbour_sees_none(shop):
    plan = shop.plan(total_count=3)
    shop.post(f"{path_of(plan)}/payments?preview=true", method="external")
    assert journal(shop) == []
    shop.advance_to("2027-01-10")
    assert (len(journal(shop)), journal(shop.neighbour(), payment_plan_id=plan["id"])) == (1, [])
