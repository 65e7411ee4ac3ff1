"""What an import creates, when billing starts, and what stops it."""

import subprocess
import sys
from pathlib import Path

import pytest

from payment_plans.forms.plans import PlanForm
from payment_plans_cli.columns import COLUMNS, Part

EXAMPLE = Path(__file__).parents[2] / "examples" / "plans.csv"
TODAY = {"start_date": "2026-12-01"}  # The clock stands at midnight UTC on 1 January.


def test_the_example_file_bills_what_it_says(desk):
    assert "Created 6 plans (6 active)." in desk.load(EXAMPLE, "--activate")
    assert {name: desk.shop.schedule(plan, limit=2) for name, plan in desk.plans().items()} == {
        "GYM-1001": [("2027-01-31", 4900), ("2027-02-28", 4900)],
        "GYM-1002": [("2027-01-01", 750), ("2027-01-15", 750)],  # Still 31 December in New York.
        "SOFA-17": [("2027-01-15", 125000), ("2027-02-15", 125000)],
        "BIKE-4": [("2027-01-20", 10000), ("2027-02-20", 80000)],
        "COURSE-9": [("2027-01-13", 16666), ("2027-01-20", 16666)],
        "DENTAL-2": [("2027-02-14", 12345), ("2027-05-14", 12345)],
    }
    assert len(desk.shop.every("/customers")) == 5
    assert len(desk.writes) == 6 + 5 + 5


def test_every_field_of_a_new_plan_has_a_column():
    fields = {column.field for column in COLUMNS if column.part is Part.PLAN}
    assert set(PlanForm.model_fields) - fields == {
        "activate",
        "suspend",
        "notify",
    }  # From `state` and a flag.


@pytest.mark.parametrize("most", [99_999_999, 500_000_000])
def test_a_currency_of_low_value_takes_larger_amounts(desk, most):
    desk.shop.put("/settings", max_amount_cents=most)
    desk.load(desk.file({"amount": "2000000", "currency": "IDR"}), "--activate")
    assert desk.shop.schedule(desk.plans()["P-1"], limit=1) == [("2027-01-10", 200_000_000)]
    assert "above the maximum" in desk.load(desk.file({"amount": "2000000", "reference": "P-2"}), status=1)


def test_only_bill_from_has_today_billed(desk):
    fee = {"start_date": "2027-01-01", "setup_fee": "2.50"}
    output = desk.load(
        desk.file(TODAY, fee, TODAY | {"bill_from": "2027-01-01", "amount": "7"}), "--activate"
    )
    assert "rows 2, 3: Today's payment is not billed" in output
    desk.shop.advance_to("2027-01-02")
    assert desk.shop.charged() == [("2027-01-01", 700), ("2027-01-02", 250)]


def test_tomorrow_is_that_of_the_merchants_zone_on_the_servers_clock(open_desk, open_shop):
    desk = open_desk(open_shop("2031-06-30T20:00:00Z"))
    desk.shop.put("/settings", time_zone="Pacific/Auckland")
    desk.load(desk.file({}, {"time_zone": "America/Lima"}))
    assert [plan["bill_from"] for _, plan in sorted(desk.plans().items())] == ["2031-07-02", "2031-07-01"]


def test_a_payment_that_rolls_past_today_is_billed(desk):
    desk.load(desk.file(TODAY | {"business_days": "target2"}), "--activate")
    assert desk.shop.schedule(desk.plans()["P-1"], limit=1) == [("2027-01-04", 1000)]


def test_every_error_names_its_row_and_column_and_nothing_is_written(desk):
    desk.shop.put("/settings", min_amount_cents=50)
    cases = [
        ("amount", {"amount": "10.005"}),
        ("amount", {"amount": "0.10"}),
        ("currency", {"currency": "XYZ"}),
        ("frequency", {"frequency": "often"}),
        ("start_date", {"start_date": ""}),
        ("start_date", {"start_date": "02/03/2027"}),
        ("anniversary", {"frequency": "weekly", "anniversary": "31"}),
        ("reference", {"reference": "P-1"}),
        ("reference", {"reference": ""}),
        ("customer_email", {"customer_email": "nobody"}),
        ("customer_email", {"customer_reference": "C", "customer_email": "other@example.com"}),
        ("token", {"token": "tok_unknown"}),
        ("token", {"token": "4242 4242 4242 4242"}),
        ("token", {"token": "", "customer_name": "Another"}),
        ("payment_method", {"payment_method": "Bank debit"}),
        ("already_paid_count", {"total_count": "3", "already_paid_count": "3"}),
        ("already_paid_count", {"start_date": "2026-01-10", "setup_fee": "5"}),
        ("end_date", {"end_date": "2026-12-31"}),
        ("bill_from", {"start_date": "2026-11-10", "bill_from": "2026-12-01"}),
        ("resume_on", {"state": "paused", "resume_on": "2026-12-01"}),
        ("state", {"state": "dormant"}),
        ("template_id", {"template_id": "tpl_none"}),
        ("recipient_account_id", {"recipient_account_id": "1.23457E+15"}),
    ]
    output = desk.load(
        desk.file({"customer_reference": "C"}, *(row for _, row in cases)), "--activate", status=1
    )
    named = [line.partition(":")[0] for line in output.splitlines() if line.startswith("row ")]
    assert named == [f"row {number}, column {column}" for number, (column, _) in enumerate(cases, 3)]
    assert "4242" not in output
    assert desk.writes == []


def test_an_unknown_heading_stops_the_import_until_it_is_explained(desk):
    path = desk.file({"Totl count": "2", "Branch": "North", "Notes": "Checked", "currency": ""})
    output = desk.load(path, status=1)
    assert "row 1, column Totl count: Unknown column. Did you mean total_count?" in output
    assert "row 1, column Branch" in output
    options = ["--column", "Totl count=total_count", "--ignore-column", "branch", "--default", "currency=eur"]
    assert "The column Notes is left out." in desk.load(path, *options)
    assert [(plan["total_count"], plan["currency"]) for plan in desk.plans().values()] == [(2, "EUR")]


def test_a_dry_run_writes_nothing_and_says_when_billing_would_start(desk):
    output = desk.load(desk.file({}), "--activate", "--dry-run")
    assert "Would create 1 plan (1 active).\nThe first payment would be on 2027-01-10." in output
    assert desk.writes == []


def test_closed_and_held_rows_never_start_billing(desk):
    states = [{"state": "Cancelled", "amount": "junk"}, {"state": "paused"}, {"state": "pending"}]
    path = desk.file(*states)
    desk.load(path)
    desk.load(path, "--activate")
    assert {name: plan["state"] for name, plan in desk.plans().items()} == {
        "P-2": "suspended",
        "P-3": "pending",
    }
    desk.shop.advance_to("2027-03-01")
    assert desk.shop.ledger() == []


def test_a_row_is_charged_on_its_own_token_and_leaves_the_customers_default_alone(desk):
    customer = desk.shop.customer(token="tok_insufficient_funds", reference="C")
    default = desk.shop.fresh(customer)["default_payment_instrument_id"]
    desk.load(desk.file({"customer_reference": "C"}), "--activate")
    desk.shop.advance_to("2027-01-10")
    assert desk.shop.tried() == [("2027-01-10", 1000, "succeeded")]
    assert [c["default_payment_instrument_id"] for c in desk.shop.every("/customers")] == [default]


def test_rows_are_one_customer_by_reference_or_by_contact_and_name_together(desk):
    no_contact = {"customer_email": ""}
    same = {"customer_email": "MEMBER@example.com", "customer_name": "member"}
    desk.load(desk.file({}, same, {"customer_name": "Child"}, no_contact, no_contact))
    payers = [plan["customer_id"] for _, plan in sorted(desk.plans().items())]
    assert payers[0] == payers[1]
    assert len(set(payers)) == 4


def test_a_template_gives_what_a_row_leaves_out(desk):
    fields = {"name": "Yen", "currency": "JPY", "frequency_type": "weekly", "total_count": 2}
    template = desk.shop.post("/payment_plan_templates", **fields)
    desk.load(desk.file({"template_id": template["id"], "currency": "", "frequency": "", "amount": "500"}))
    assert desk.shop.schedule(desk.plans()["P-1"]) == [("2027-01-10", 500), ("2027-01-17", 500)]


@pytest.mark.parametrize(
    "url", ["http://example.com", "http://127.0.0.1.example.com", "http://localhost@example.com"]
)
def test_the_key_never_travels_over_plain_http_beyond_loopback(desk, url, monkeypatch):
    monkeypatch.setattr("urllib3.PoolManager.urlopen", lambda *_, **__: pytest.fail("A request was made."))
    desk.url = url
    assert "https://" in desk.load(desk.file({}), status=1)


def test_the_commands_need_no_part_of_the_local_extra(desk):
    block = "import sys; sys.modules.update(moto=None, werkzeug=None, yaml=None)"
    code = f"{block}; import payment_plans_cli.exporting.plans, payment_plans_cli.__main__"
    command = [sys.executable, "-c", code, "import", desk.file({}), "--url", f"{desk.url}/api/v1/"]
    done = subprocess.run(
        command, env={"PAYMENT_PLANS_API_KEY": desk.shop.key}, capture_output=True, text=True
    )
    assert "Created 1 plan (1 pending)." in done.stdout, done.stderr


def test_nothing_starts_by_itself_without_activate(desk, shop):
    template = shop.post("/payment_plan_templates", name="Plan", activate_when_ready=True)
    path = desk.file({"activate_when_ready": "yes"}, {"template_id": template["id"], "name": "Other"})
    assert "activate_when_ready is left off" in desk.load(path)
    assert [plan["state"] for plan in desk.plans().values()] == ["pending"] * 2
    desk.load(path, "--activate")
    assert [plan["state"] for plan in desk.plans().values()] == ["active"] * 2


def test_a_locale_and_an_agreement_text_go_in_and_come_out(desk):
    desk.load(desk.file({"customer_locale": "de_at", "agreement_text": "First line.\r\nSecond line."}))
    [row] = desk.exported("plans")
    assert (row["customer_locale"], row["agreement_text"]) == ("de-AT", "First line.\nSecond line.")
