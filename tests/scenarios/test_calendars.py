"""Custom schedules and business days. Today is Friday 2027-01-01."""

import pytest

from tests.scenarios.reading import days, status, totals, upcoming
from tests.support.shop import path_of, terms

ROWS = [("2027-01-05", 500), ("2027-02-20", 1500), ("2027-03-20", 700)]


def custom(rows=ROWS):
    cycle = ("frequency_type", "start_date", "recurring_amount_cents", "until_further_notice")
    return dict.fromkeys(cycle) | {"custom_schedule": [{"date": d, "amount_cents": c} for d, c in rows]}


def test_a_custom_schedule_is_charged_as_listed_in_date_order_and_then_completes(shop):
    plan = shop.plan(**custom(ROWS[::-1]), setup_fee_cents=250)
    assert totals(shop, plan) == (0, 2700)
    shop.advance_to("2027-12-31")
    assert (shop.charged(), status(shop, plan)) == ([("2027-01-01", 250), *ROWS], "closed/completed")


def test_a_row_that_is_missed_or_skipped_follows_the_last_with_its_own_amount(shop):
    paused, skipped = shop.plan(**custom()), shop.plan(**custom())
    shop.act(paused, "suspend", on="2027-02-01", resume_on="2027-03-01")
    shop.act(upcoming(shop, skipped)[1], "skip")
    shop.advance_to("2027-12-31")
    assert shop.charged(paused) == shop.charged(skipped) == [ROWS[0], ROWS[2], ("2027-04-20", 1500)]


def test_the_end_of_a_custom_schedule_absorbs_an_edit(shop):
    plan = shop.plan(**custom())
    first = upcoming(shop, plan)[0]
    shop.put(path_of(first), amount_cents=1400)
    shop.advance_to("2027-12-31")
    assert (shop.charged(), totals(shop, plan)) == ([("2027-01-05", 1400), ("2027-02-20", 1300)], (2700, 0))


def test_a_custom_schedule_holds_500_payments(still_shop):
    rows = [(f"{2027 + n // 12}-{n % 12 + 1:02}-15", 100 + n) for n in range(501)]
    assert still_shop.preview(1000, **custom(rows[:500])) == rows[:500]
    assert "custom_schedule" in still_shop.refused(422, "POST", "/payment_plans", **terms(**custom(rows)))


ROLLS = {
    "a weekend rolls to monday and the anchor stays": (
        {"business_days": "us_fed"},
        "2027-01-11 2027-02-10 2027-03-10 2027-04-12 2027-05-10",
    ),
    "a roll can cross the end of the month": (
        {"business_days": "uk", "start_date": "2027-01-31"},
        "2027-02-01 2027-03-01 2027-03-31",
    ),
    "the fed closes on juneteenth": ({"business_days": "us_fed", "start_date": "2028-06-19"}, "2028-06-20"),
    "the fed opens on good friday": ({"business_days": "us_fed", "start_date": "2027-03-26"}, "2027-03-26"),
    "the fed opens on the friday before a saturday holiday": (
        {"business_days": "us_fed", "start_date": "2027-12-24"},
        "2027-12-24",
    ),
    "target2 closes over easter": ({"business_days": "TARGET2", "start_date": "2027-03-26"}, "2027-03-30"),
    "uk banks close over easter": ({"business_days": "uk", "start_date": "2027-03-26"}, "2027-03-30"),
    "uk banks close in late august": ({"business_days": "uk", "start_date": "2027-08-30"}, "2027-08-31"),
    "australia closes on its day": ({"business_days": "au", "start_date": "2027-01-26"}, "2027-01-27"),
    "australia opens on a holiday of some states": (
        {"business_days": "au", "start_date": "2027-06-14"},
        "2027-06-14",
    ),
    "canada closes on remembrance day": ({"business_days": "ca", "start_date": "2027-11-11"}, "2027-11-12"),
    "canada opens on easter monday": ({"business_days": "ca", "start_date": "2027-03-26"}, "2027-03-29"),
    "a custom date rolls too": (custom([("2027-01-09", 500)]) | {"business_days": "uk"}, "2027-01-11"),
}


@pytest.mark.parametrize("rule", ROLLS)
def test_business_days(still_shop, rule):
    fields, dates = ROLLS[rule]
    assert days(still_shop.preview(len(dates.split()), **fields)) == dates.split()


def test_bounds_see_the_date_before_it_rolled(shop):
    shop.plan(business_days="us_fed", start_date="2027-03-10", end_date="2027-04-10", total_amount_cents=5000)
    shop.advance_to("2027-12-31")
    assert shop.charged() == [("2027-03-10", 1000), ("2027-04-12", 4000)]


def test_a_date_is_billed_once_when_business_days_are_turned_on_after_it(shop):
    plan = shop.plan()
    shop.advance_to("2027-01-10T12:00:00Z")
    shop.put(path_of(plan), business_days="us_fed")
    shop.advance_to("2027-01-31")
    assert days(shop.charged()) == ["2027-01-10"]


REFUSALS = {
    "no rows": ("custom_schedule", custom([])),
    "a past row": ("custom_schedule", custom([("2026-12-31", 500)])),
    "a date twice": ("custom_schedule", custom([ROWS[0], ROWS[0]])),
    "rows and a frequency": ("frequency_type", custom() | {"frequency_type": "weekly"}),
    "rows and a bound": ("total_count", custom() | {"total_count": 3}),
    "rows that roll together": (
        "business_days",
        custom([("2027-01-09", 1), ("2027-01-11", 1)]) | {"business_days": "uk"},
    ),
    "a first date that rolls onto the second": (
        "business_days",
        {"business_days": "uk", "start_date": "2027-01-08", "first_date": "2027-02-06"},
    ),
    "dates closer than easter is long": (
        "business_days",
        {"business_days": "target2", "frequency_type": "daily", "frequency_period": 4},
    ),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_calendar_that_could_not_be_kept_is_refused(still_shop, case):
    field, fields = REFUSALS[case]
    assert list(still_shop.refused(422, "POST", "/payment_plans", **terms(**fields))) == [field]
