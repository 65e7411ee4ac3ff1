"""A book from before the journal gets its entries once, and is charged as it would have been."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from payment_plans.domain.merchants.overview import Concern
from payment_plans.services.books import backfill, journal
from payment_plans.services.operations import needs_attention
from tests.formats.record_book import CONTINUED_TO, RECORDED_AT, figures
from tests.operations.desk import Operator
from tests.portal.visitor import consent_of, session_of, staff_at
from tests.scenarios import reading
from tests.support.interference import dying_after
from tests.support.shop import path_of

BOOK = json.loads(Path(__file__).with_name("1-book.json").read_text())


@pytest.fixture
def operator(open_shop, monkeypatch, logs):
    logs.errors_expected = True
    operator = Operator.of(lambda **world: open_shop(RECORDED_AT, **world), monkeypatch)
    operator.shop = shop = replace(operator.shop, key=BOOK["key"])
    for table, rows in BOOK["rows"].items():
        for row in rows:
            shop.stack.aws.client("dynamodb").put_item(TableName=shop.stack.template.name(table), Item=row)
    yield operator
    unbalanced = named(shop, "raised too late")["id"]
    assert {(log.message, log.payment_plan_id) for log in logs.errors} <= {
        ("Account does not balance", unbalanced)
    }


@pytest.fixture
def shop(operator):
    return operator.shop


def named(shop, name):
    return next(plan for plan in shop.every("/payment_plans") if plan["name"] == name)


def migrate(operator):
    [report] = operator.answer("migrate", "--merchant", operator.merchant_id, code=3)
    return report


def entries(shop, name):
    return reading.journal(shop, payment_plan_id=named(shop, name)["id"])


def assert_the_journal_is_the_ledger(shop):
    moved = Counter()
    for charge in shop.ledger():
        of = charge["payment_intent_id"]
        moved[of, "collected"] += charge["amount_cents"] * (charge["outcome"] in ("succeeded", "returned"))
        moved[of, "returned"] += charge["amount_cents"] * (charge["outcome"] == "returned")
        moved[of, "refunded"] += charge["refunded_cents"]
    journaled = Counter()
    for entry in shop.every("/journal_entries"):
        if entry["kind"] in ("collected", "returned", "refunded"):
            journaled[entry["payment_intent_id"], entry["kind"]] += entry["amount_cents"]
    assert journaled == +moved


@pytest.mark.parametrize("migrated_on", [None, "2027-02-13", "2027-03-15"])
def test_it_is_charged_as_it_would_have_been_whenever_it_gets_its_journal(operator, shop, migrated_on):
    assert figures(shop) == BOOK["before"]
    if migrated_on:
        shop.advance_to(migrated_on)
        migrate(operator)
    shop.advance_to(CONTINUED_TO)
    # One payment was stored waiting behind a pending debit. It goes as soon as its payer is looked at.
    sooner = {("2027-02-14", 2000): "2027-02-13"} if migrated_on == "2027-02-13" else {}
    ledger = sorted((sooner.get((day, cents), day), cents, outcome) for day, cents, outcome in BOOK["ledger"])
    assert (sorted(shop.tried()), figures(shop)) == (ledger, BOOK["after"])
    assert_the_journal_is_the_ledger(shop)


def test_the_entries_follow_from_the_payments_which_stay_as_they_were(operator, shop):
    payments = shop.every("/payment_intents")
    migrate(operator)
    assert shop.every("/payment_intents") == payments
    assert entries(shop, "returned") == [("2027-01-10", "collected", 1000), ("2027-01-24", "returned", 1000)]
    assert entries(shop, "settled by hand") == [
        ("2027-01-11", "paid_outside", 1000),
        ("2027-02-11", "written_off", 1000),
    ]
    fees = shop.every("/journal_entries", payment_plan_id=named(shop, "fees and a refund")["id"])
    assert [reading.picked(entry, "kind", "amount_cents", "fee_cents") for entry in fees] == [
        ("collected", 270, 270),
        ("collected", 1020, 20),
        ("refunded", 100, 100),
    ]


def test_an_account_that_does_not_balance_is_reported_and_an_overpaid_one_is_shown(operator, shop, logs):
    report, plan = migrate(operator), named(shop, "raised too late")
    ids = {"payment_plan_id": plan["id"], "customer_id": plan["customer_id"]}
    assert report["unbalanced"] == [ids | {"difference_cents": 2000, "currency": "USD"}]
    assert (report["accounts"], len(logs.errors), named(shop, "overpaid")["overpaid_cents"]) == (14, 1, 500)
    assert f"{plan['customer_id']}  20.00 USD" in operator.run("migrate", code=3).stdout


@pytest.mark.parametrize("writes", [1, 2, 7, 16])
def test_a_migration_that_dies_goes_on_and_journals_nothing_twice(operator, shop, monkeypatch, writes):
    monkeypatch.setattr(backfill, "CUSTOMERS_PER_PAGE", 4)
    with dying_after(writes):
        migrate(operator)
    shop.run()
    assert_the_journal_is_the_ledger(shop)
    listed = shop.every("/journal_entries")
    assert (migrate(operator)["unbalanced_count"], shop.every("/journal_entries")) == (1, listed)


def test_the_first_listing_starts_it_and_says_so_until_the_processor_is_done(shop, monkeypatch):
    monkeypatch.setattr(backfill, "CUSTOMERS_PER_PAGE", 4)
    monkeypatch.setattr(journal, "BACKFILL_SECONDS", 0)
    for _ in range(2):
        assert "still being added" in shop.call("GET", "/journal_entries", 503)["detail"]
    shop.run()
    assert_the_journal_is_the_ledger(shop)


def test_a_payment_that_changes_before_the_migration_keeps_its_past(operator, shop):
    plan = named(shop, "settled by hand")
    shop.act(shop.payments(plan)[0], "reverse")
    assert reading.balance(shop, plan) == {"agreed": 3000, "forgiven": 1000, "open": 1000, "to_come": 1000}
    migrate(operator)
    assert [kind for _, kind, _ in entries(shop, plan["name"])] == ["paid_outside", "written_off", "reversed"]


def test_an_old_pay_off_takes_new_terms_and_can_be_reversed(shop):
    plan = named(shop, "paid off while paused")
    shop.put(path_of(plan), total_count=4)
    assert reading.balance(shop, plan) == {"agreed": 4000, "settled": 3000, "to_come": 1000}
    shop.act(shop.payments(plan)[0], "reverse")
    assert shop.schedule(plan) == reading.on_the_tenth(None, None, 1000, 1000, 1000, 1000)


def test_the_overview_finds_the_payers_of_the_first_release_and_counts_only_what_is_owed(shop):
    payments, plans = shop.every("/payment_intents"), shop.every("/payment_plans")
    owed = [p for p in payments if p["owed"] and p["state"] in ("failed", "returned", "retrying")]
    failed = [p for p in payments if p["state"] == "failed"]
    suspended = [plan for plan in plans if plan["state_reason"] == "payment_failed"]
    assert suspended
    assert [p for p in failed if not p["owed"]]
    page = staff_at(shop).page
    assert f"Suspended payers {len(suspended)} " in page
    assert needs_attention.count(session_of(shop), Concern.FAILED) == (len(owed), True)
    assert shop.every("/payment_intents", state="failed") == failed


def test_the_overview_finds_a_payer_who_stopped_under_the_first_release(shop):
    plan = named(shop, "paid ahead")
    shop.act(consent_of(shop, plan), "revoke")
    client, table = shop.stack.aws.client("dynamodb"), shop.stack.template.name("Table")
    [row] = (r for r in client.scan(TableName=table)["Items"] if r["sk"]["S"] == plan["id"])
    body = {name: value for name, value in json.loads(row["body"]["S"]).items() if name != "trouble"}
    unlisted = {name: value for name, value in row.items() if name not in ("by_state", "ord")}
    client.put_item(TableName=table, Item=unlisted | {"body": {"S": json.dumps(body)}})
    assert needs_attention.count(session_of(shop), Concern.STOPPED).number == 0
    assert "Stopped payers who owe 1 " in staff_at(shop).page
