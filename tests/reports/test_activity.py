import pytest

from tests.reports.reading import ask, rows, text_of, totals


def test_each_movement_counts_on_the_day_on_which_it_happened(shop):
    card = shop.plan(total_count=1, setup_fee_cents=50)
    shop.plan("tok_bank_returned", total_count=1, currency="EUR", start_date="2027-01-25")
    shop.advance_to("2027-02-02")
    shop.act(shop.payments(card)[-1], "refund", amount_cents=300)
    shop.advance_to("2027-02-28")
    assert totals(shop, "activity", "2027-01-01", "2027-01-31") == {
        "EUR": {"collected": 1000, "net": 1000},
        "USD": {"collected": 1050, "net": 1050},
    }
    assert totals(shop, "activity") == {
        "EUR": {"returned": 1000, "net": -1000},
        "USD": {"refunded": 300, "net": -300},
    }
    assert totals(shop, "activity", "2027-02-03", "2027-02-07") == {}


def test_a_reversal_lowers_the_figure_that_the_mistake_raised_on_its_own_day(shop):
    plans = [shop.plan("tok_stolen_card", recurring_amount_cents=cents) for cents in (1000, 700)]
    shop.advance_to("2027-01-20")
    marked, canceled = (shop.payments(plan)[0] for plan in plans)
    shop.act(marked, "mark_paid")
    shop.act(canceled, "cancel")
    shop.advance_to("2027-02-01")
    shop.act(marked, "reverse")
    shop.act(canceled, "reverse")
    january, february = totals(shop, "activity", None, "2027-01-31"), totals(shop, "activity")
    assert january == {"USD": {"paid_outside": 1000, "written_off": 700, "net": 1000}}
    assert february == {"USD": {"paid_outside": -1000, "written_off": -700, "net": -1000}}
    assert rows(shop, ask(shop, "activity", "2027-01-01"), "kind", "reverses", "amount", "net") == [
        ("paid_outside", "", "10.00", "10.00"),
        ("written_off", "", "7.00", "0.00"),
        ("reversed", "paid_outside", "10.00", "-10.00"),
        ("reversed", "written_off", "7.00", "0.00"),
    ]


def test_days_are_the_merchants_and_both_ends_are_included(shop):
    shop.put("/settings", time_zone="America/New_York")
    for day, time in (("09", "23:59"), ("10", "00:00"), ("11", "23:59"), ("12", "00:00")):
        shop.plan(start_date=f"2027-01-{day}", charge_time=time)
    shop.advance_to("2027-01-13")
    report = ask(shop, "activity", "2027-01-10", "2027-01-11")
    assert rows(shop, report, "date", "time") == [("2027-01-10", "00:00:00"), ("2027-01-11", "23:59:00")]


def test_a_row_has_names_references_and_amounts_in_major_units(shop):
    customer = shop.customer(name='Zoë, "Z"', reference="M-7", email="z@example.com")
    plan = shop.plan(customer_id=customer["id"], name="Kiln", reference="P-7", currency="KWD")
    shop.advance_to("2027-01-10")
    report = ask(shop, "activity")
    assert rows(shop, report) == [
        {
            "date": "2027-01-10",
            "time": "03:00:00",
            "kind": "collected",
            "reverses": "",
            "amount": "1.000",
            "fee": "0.000",
            "net": "1.000",
            "currency": "KWD",
            "customer_name": 'Zoë, "Z"',
            "customer_reference": "M-7",
            "customer_email": "z@example.com",
            "customer_phone": "",
            "plan_name": "Kiln",
            "plan_reference": "P-7",
            "customer_id": customer["id"],
            "payment_plan_id": plan["id"],
            "payment_intent_id": shop.payments(plan)[0]["id"],
            "journal_entry_id": shop.every("/journal_entries")[0]["id"],
        }
    ]
    headers = shop.request("GET", f"/reports/{report['id']}/file").headers
    assert headers["Content-Disposition"] == 'attachment; filename="activity-2027-01-01-to-2027-01-10.csv"'


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "＝1", "\u200b=1"])
def test_users_text_stays_text_in_every_file(shop, name):
    customer = shop.customer("tok_bank_returned", name=name, reference="=2", phone="+12025550143")
    shop.plan(customer_id=customer["id"], name=name, reference="@3")
    shop.plan(customer_id=customer["id"], name=name, reference="@4", start_date="2027-02-10")
    shop.advance_to("2027-01-30")
    for kind in ("activity", "arrears", "forecast", "payouts"):
        found = rows(
            shop, ask(shop, kind), "customer_name", "plan_name", "customer_reference", "customer_phone"
        )
        assert set(found) == {(f"'{name}", f"'{name}", "'=2", "'+12025550143")}, kind


def test_a_period_with_no_movement_has_a_file_with_only_its_headings(shop):
    report = ask(shop, "activity")
    assert (report["totals"], report["row_count"], text_of(shop, report).count("\n")) == ([], 0, 1)
