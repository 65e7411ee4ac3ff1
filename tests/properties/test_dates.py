"""Dates strictly rise and never drift. The oracle shares no code or library with the schedule."""

from calendar import monthrange
from datetime import date, datetime, time, timedelta
from itertools import count, islice, pairwise

from hypothesis import assume, given
from hypothesis import strategies as st

from payment_plans.domain import time_zones
from payment_plans.domain.entity import EPOCH
from payment_plans.domain.errors import Invalid
from payment_plans.domain.money import Limits
from payment_plans.domain.scheduling import validation
from payment_plans.domain.scheduling.progress import Progress
from payment_plans.domain.scheduling.schedule import Schedule
from payment_plans.domain.scheduling.terms import Terms
from tests.properties import drawn
from tests.properties.search import examples

DAY = timedelta(days=1)
MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12, "month": 1, "year": 12}


def months_on(day, months, anchor):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(anchor, monthrange(year, month + 1)[1]))


def cycle(fields):
    frequency, period = fields["frequency_type"], fields.get("frequency_period", 1)
    start, trial = date.fromisoformat(fields["start_date"]), fields.get("trial_period")
    anchor = start.day
    if trial and trial["unit"] == "day":
        start += trial["count"] * DAY
        anchor = start.day
    elif trial:
        start = months_on(start, trial["count"] * MONTHS[trial["unit"]], anchor)
    if anniversary := fields.get("anniversary"):
        anchor = anniversary
        while not (
            start.isoweekday() == anchor if frequency == "weekly" else start == months_on(start, 0, anchor)
        ):
            start += DAY
    for turn in count(0, period):
        if frequency in MONTHS:
            yield months_on(start, turn * MONTHS[frequency], anchor)
        else:
            yield start + turn * DAY * (7 if frequency == "weekly" else 1)


def oracle(fields):
    dates = cycle(fields)
    first = next(dates)
    first = date.fromisoformat(fields["first_date"]) if "first_date" in fields else first
    yield first
    yield from (day for day in dates if day > first)


def payments(fields, progress, number):
    terms = Terms(currency="USD", recurring_amount_cents=1000, until_further_notice=True, **fields)
    try:
        validation.check_terms(terms, Limits())
    except Invalid:
        assume(False)
    return list(islice(Schedule(terms, Limits()).upcoming(progress, EPOCH), number))


def without_business_days(fields):
    return {name: value for name, value in fields.items() if name != "business_days"}


@examples(150)
@given(drawn.calendars().map(without_business_days), st.integers(0, 20_000), st.integers(0, 400))
def test_dates_are_those_of_the_anchor_however_late_billing_starts_or_long_it_pauses(fields, late, pause):
    start = drawn.TODAY + late * DAY
    gap = (start + 40 * DAY, start + (40 + pause) * DAY)
    progress = Progress(next_date=start).paused_from(gap[0]).resumed_on(gap[1])
    expected = (day for day in oracle(fields) if day >= start and not gap[0] <= day < gap[1])
    assert [payment.date for payment in payments(fields, progress, 30)] == list(islice(expected, 30))


@examples(100)
@given(drawn.merged(drawn.calendars(), drawn.clocks))
def test_dates_and_instants_strictly_rise_and_a_roll_never_moves_the_anchor(fields):
    found = payments(fields, Progress(), 8 if fields["frequency_type"] == "yearly" else 30)
    assert [payment.slot for payment in found] == list(islice(oracle(fields), len(found)))
    for earlier, later in pairwise(found):
        assert earlier.date < later.date
        assert earlier.process_at < later.process_at
        assert earlier.sequence + 1 == later.sequence
    for payment in found:
        if "business_days" in fields:
            assert payment.date.isoweekday() <= 5
            assert 0 <= (payment.date - payment.slot).days <= 4
        else:
            assert payment.date == payment.slot
        local = payment.process_at.astimezone(time_zones.zone(fields.get("time_zone", "UTC")))
        agreed = datetime.combine(payment.date, time.fromisoformat(fields.get("charge_time", "03:00")))
        assert timedelta(0) <= local.replace(tzinfo=None) - agreed <= timedelta(hours=1)
