"""The day on which a debit lands."""

from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby, product
from zoneinfo import ZoneInfo

import pytest

from payment_plans.domain.accounts.charge import Outcome
from payment_plans.domain.scheduling.business_days import LONGEST_CLOSURE, BusinessDays, roll
from payment_plans.gateways.gocardless.schemes import SCHEMES
from payment_plans.gateways.port import RequestRefused
from tests.gateways.gocardless.stand_in.timetable import SCHEME_OF, TIMETABLES


def days(first, last):
    return [first + timedelta(days=n) for n in range((last - first).days + 1)]


@pytest.mark.parametrize("scheme", TIMETABLES)
def test_each_calendar_has_its_schemes_closing_days(scheme):
    years = days(date(2027, 1, 1), date(2028, 12, 31))
    closed = {day for day in years if day.weekday() < 5 and roll(day, SCHEMES[scheme].calendar) != day}
    assert closed == TIMETABLES[scheme].holidays


@pytest.mark.parametrize("calendar", [BusinessDays.AUSTRALIA, BusinessDays.CANADA])
def test_the_longest_closure_is_that_of_the_century(calendar):
    century = days(date(2027, 1, 1), date(2099, 12, 30))
    runs = (len(list(run)) - 1 for _, run in groupby(century, lambda day: roll(day, calendar)))
    assert max(runs) == LONGEST_CLOSURE[calendar]


@pytest.mark.parametrize("scheme", TIMETABLES)
def test_the_lead_time_is_just_enough_for_any_zone_cut_off_and_a_new_mandate(scheme):
    def misses(lead):
        zones, clock = ("Etc/GMT+12", "UTC", "Pacific/Kiritimati"), (time(0), time(23, 59))
        for day, zone, at, cut_off in product(
            days(date(2027, 1, 18), date(2028, 1, 17)), zones, clock, clock
        ):
            timetable = replace(TIMETABLES[scheme], cut_off=cut_off)
            sent = datetime.combine(lead.day_to_send(day), at, ZoneInfo(zone))
            if timetable.first_charge_date(sent, new_mandate=True) > timetable.shift(day):
                return True
        return False

    lead = SCHEMES[scheme].lead_time
    assert (misses(lead), misses(lead.but(days=lead.days - 1))) == (False, True)


@pytest.mark.parametrize("currency", SCHEME_OF)
def test_a_debit_sent_with_its_lead_time_lands_on_its_date(bench, currency):
    due = date(2027, 3, 31)
    bench.now = datetime.combine(SCHEMES[SCHEME_OF[currency]].lead_time.day_to_send(due), time(23), UTC)
    charge = replace(bench.attempt(currency=currency, active=False), collect_on=due)
    paid = bench.collect(charge)
    assert (paid.outcome, paid.collect_on, bench.site.count("POST")) == (Outcome.SUCCEEDED, due, 1)


@pytest.mark.parametrize(
    ("asked", "lands"),
    [
        (None, "2027-01-14"),
        ("2026-12-01", "2027-01-14"),
        ("2027-01-13", "2027-01-14"),
        ("2027-01-14", "2027-01-14"),
        ("2027-01-16", "2027-01-18"),
        ("2027-03-26", "2027-03-30"),
    ],
)
def test_a_date_that_cannot_be_kept_gives_the_first_one_after_it(bench, asked, lands):
    result = bench.gateway.charge(replace(bench.attempt(), collect_on=asked and date.fromisoformat(asked)))
    assert (result.outcome, str(result.collect_on), bench.charges) == (Outcome.PENDING, lands, 1)


def test_a_date_refused_for_another_reason_never_makes_a_debit_early(bench):
    with pytest.raises(RequestRefused, match="charge_date"):
        bench.gateway.charge(replace(bench.attempt(), collect_on=date(2029, 1, 10)))
    assert bench.charges == 0


def test_ach_is_never_the_faster_kind_and_gocardless_retries_nothing_itself(bench):
    payment = bench.books.get(bench.gateway.charge(bench.attempt(currency="USD")).reference)
    assert (payment["faster_ach"], payment["retry_if_possible"]) == (False, False)


def test_a_pending_debit_is_not_asked_about_before_a_bank_could_answer(bench):
    charge = replace(bench.attempt(), collect_on=date(2027, 1, 20))
    assert bench.collect(charge).outcome is Outcome.SUCCEEDED
    assert (bench.site.count("GET /payments/"), bench.now.date()) == (1, date(2027, 1, 21))
