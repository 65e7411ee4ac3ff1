import pytest

from payment_plans.services.reports import reports
from portal.charts import BOTTOM, TOP, Bar, bar_chart
from tests.portal.visitor import key_with, staff_at
from tests.reports.reading import ask, text_of
from tests.staff.team import working_as


@pytest.fixture
def book(shop):
    card = shop.plan(customer_id=shop.customer(name="Member 1")["id"], total_count=3)
    shop.plan(customer_id=shop.customer("tok_stolen_card", name="Member 2")["id"], name="Locker")
    shop.advance_to("2027-01-20")
    shop.act(shop.payments(card)[0], "refund", amount_cents=300)
    shop.advance_to("2027-02-05")
    return shop


@pytest.mark.parametrize(
    ("button", "shown"),
    [
        (
            "Last month's activity",
            ["Jan 1, 2027 to Jan 31, 2027", "Net received 7.00", "Jan 20, 2027: -3.00"],
        ),
        ("This month's activity", ["Feb 1, 2027 to Feb 5, 2027", "No money moved"]),
        ("Today's arrears", ["0–30 days 10.00 USD", "26 days overdue 10.00 USD Failed Member 2 Locker"]),
        ("12 months' forecast", ["Scheduled 20.00 USD", "Feb 2027 10.00 USD Mar 2027 10.00 USD"]),
        ("Last month's payouts", ["Every line", "po_20270111_usd Paid 10.00 USD 0.00 USD 0.20 USD 9.80 USD"]),
    ],
)
def test_a_viewer_gets_each_report_with_one_press_and_downloads_it(book, button, shown):
    viewer = working_as(book, "viewer", "/reports")
    page = viewer.press(button)
    assert [text for text in shown if text not in page] == [], page
    file = viewer.click("Download CSV")
    assert file.html.removeprefix("\ufeff") == text_of(book, book.every("/reports")[0])
    assert file.headers["Content-Disposition"].startswith("attachment;")
    again = viewer.press("Make it again", tab=page)
    assert (again.url != page.url, again.text) == (True, page.text)


@pytest.mark.parametrize(
    ("first", "title", "bar"),
    [("2026-06-01", "by month", "Jan 2027: 7.00 USD"), ("1970-01-01", "by year", "2027: 7.00 USD")],
)
def test_a_longer_period_is_charted_by_month_or_by_year(book, first, title, bar):
    page = staff_at(book, "/reports/new/activity").press("Make report", **{"from": first})
    assert f"Net received {title}, in USD" in page
    assert bar in page


@pytest.mark.parametrize(
    ("kind", "typed", "field", "words"),
    [
        ("activity", {"from": "2027-02-03", "to": "2027-02-02"}, "to", "Must not be before the first day"),
        ("activity", {"from": "yesterday"}, "from", "Must be a real date"),
        ("payouts", {"from": "2020-01-01"}, "from", "at most 366 days"),
        ("forecast", {"months": "61"}, "months", "60"),
        ("forecast", {"months": "a year"}, "months", "Must be a whole number"),
    ],
)
def test_bad_input_gets_an_error_beside_its_field_and_is_kept(shop, kind, typed, field, words):
    page = staff_at(shop, f"/reports/new/{kind}").press("Make report", **typed)
    assert (page.status, page.forms[-1].fields.items() >= typed.items()) == (422, True)
    assert [attrs["id"] for _, attrs in page.tags if attrs.get("class") == "error"] == [f"{field}-error"]
    assert words in page


def test_a_large_report_shows_its_progress_until_it_is_ready(book, small_runs):
    book.plan()
    book.plan()
    staff = staff_at(book, "/reports")
    page = staff.press("12 months' forecast")
    assert ("50% done 24 rows so far" in page, "Download CSV" in page.links) == (True, False)
    book.run()
    assert "Download CSV" in staff.click("Check again").links


def test_a_second_click_makes_no_second_report(book):
    staff = staff_at(book, "/reports")
    form = staff.page
    assert len({staff.press("Last month's activity", tab=form).url for _ in range(2)}) == 1
    assert len(book.every("/reports")) == 1


def test_an_expired_report_keeps_its_figures(book):
    report = ask(book, "arrears")
    book.advance_to("2027-02-13")
    page = staff_at(book, f"/reports/{report['id']}")
    assert ("10.00 USD" in page.page, "has been deleted" in page.page) == (True, True)
    assert "Download CSV" not in page.page.links


def test_a_large_file_is_downloaded_from_its_link(book, monkeypatch):
    report = ask(book, "arrears")
    expected = text_of(book, report)
    monkeypatch.setattr(reports, "LARGEST_ANSWER", 10)
    file = staff_at(book, f"/reports/{report['id']}").click("Download CSV")
    assert ("/_sandbox/files/" in file.url, file.html.removeprefix("\ufeff")) == (True, expected)


def test_a_key_that_only_reads_reports_is_offered_no_new_one_and_no_names(book):
    report = ask(book, "arrears")
    reader = staff_at(book, "/reports", key=key_with(book, "reports:read"))
    assert reader.page.buttons == ["Sign out"]
    page = reader.open(f"/console/reports/{report['id']}")
    assert (page.buttons, "10.00 USD" in page, "Member 2" in page) == (["Sign out"], True, False)


@pytest.mark.parametrize(
    ("currency", "amounts", "axis"),
    [
        ("USD", [0, 0], ["0", "0.5"]),
        ("USD", [700, -300], ["−5", "0", "5", "10"]),
        ("USD", [-1], ["−0.01", "0"]),
        ("JPY", [1, 1_900_000], ["0", "500K", "1M", "1.5M", "2M"]),
    ],
)
def test_a_charts_bars_start_at_zero_and_stay_within_a_round_axis(currency, amounts, axis):
    chart = bar_chart("Title", currency, [Bar("", "", cents) for cents in amounts])
    assert [rule.label for rule in chart.rules] == axis
    zero = chart.rules[axis.index("0")].y
    for each in chart.bars:
        assert TOP <= each.y <= each.y + each.height <= BOTTOM
        assert zero == pytest.approx(each.y + each.height * (each.bar.cents > 0))
        assert bool(each.height) == bool(each.bar.cents)
