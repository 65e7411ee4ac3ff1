"""The dates that terms give, before any bound or pause.

A slot is a date as the cycle gives it, always counted from the anchor. Its payment falls on
that day, or on the next business day.
"""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

from dateutil.relativedelta import relativedelta

from payment_plans.domain.scheduling.business_days import roll
from payment_plans.domain.scheduling.terms import Frequency, Terms, Unit

DAY = timedelta(days=1)
DAYS_IN = {Frequency.DAILY: 1, Frequency.WEEKLY: 7}
MONTHS_IN = {Frequency.MONTHLY: 1, Frequency.QUARTERLY: 3, Frequency.YEARLY: 12}


@dataclass(frozen=True)
class _Cycle:
    origin: date
    day_of_month: int
    days: int = 0
    months: int = 0

    def turn(self, number: int) -> date:
        if self.days:
            return self.origin + timedelta(days=number * self.days)
        return _months_later(self.origin, number * self.months, self.day_of_month)

    def turn_from(self, day: date) -> int:
        if day <= self.origin:
            return 0
        if self.days:
            number = (day - self.origin).days // self.days
        else:
            months = (day.year - self.origin.year) * 12 + day.month - self.origin.month
            number = months // self.months
        return number if self.turn(number) >= day else number + 1


class Calendar:
    """Some fixed slots, and then a cycle without end."""

    def __init__(self, terms: Terms) -> None:
        self._business_days = terms.business_days
        self._fixed = [row.date for row in terms.custom_schedule or ()]
        self._cycle = _cycle_of(terms) if terms.custom_schedule is None else _cycle_after(self._fixed)
        self._fixed = self._fixed or [terms.first_date or self._cycle.origin]
        # A first payment moved late swallows the cycle's dates up to it.
        self._offset = max(1, self._cycle.turn_from(self._fixed[-1] + DAY)) - len(self._fixed)

    def slot(self, index: int) -> date:
        return self._fixed[index] if index < len(self._fixed) else self._cycle.turn(index + self._offset)

    def slots_before(self, day: date) -> int:
        """Which is also the index of the first slot on or after `day`."""
        if day <= self._fixed[-1]:
            return bisect_left(self._fixed, day)
        return max(len(self._fixed), self._cycle.turn_from(day) - self._offset)

    def date_at(self, index: int) -> date:
        return roll(self.slot(index), self._business_days)

    def index_from(self, day: date) -> int:
        """The index of the first payment date on or after `day`."""
        index = self.slots_before(day)
        while self._business_days and index and self.date_at(index - 1) >= day:
            index -= 1
        return index


@lru_cache(maxsize=4096)
def _months_later(origin: date, months: int, day_of_month: int) -> date:
    """Every look at a schedule asks for the same few, and `relativedelta` is slow."""
    return origin + relativedelta(months=months, day=day_of_month)


def _cycle_of(terms: Terms) -> _Cycle:
    frequency, trial = terms.frequency_type or Frequency.MONTHLY, terms.trial_period
    days = DAYS_IN.get(frequency, 0) * terms.frequency_period
    months = MONTHS_IN.get(frequency, 0) * terms.frequency_period
    start = trial.after(terms.start_date) if trial else terms.start_date
    if terms.anniversary is None:
        anchor = start if trial and trial.unit is Unit.DAY else terms.start_date
        return _Cycle(start, anchor.day, days, months)
    if frequency is Frequency.WEEKLY:
        return _Cycle(start + relativedelta(weekday=terms.anniversary - 1), start.day, days)
    origin = start + relativedelta(day=terms.anniversary)
    if origin < start:
        origin = start + relativedelta(months=1, day=terms.anniversary)
    return _Cycle(origin, terms.anniversary, days, months)


def _cycle_after(dates: list[date]) -> _Cycle:
    """Where a custom schedule must run on: at its last pace, from a week up to a month apart."""
    last = dates[-1]
    gap = (last - dates[-2]).days if len(dates) > 1 else 31
    return _Cycle(last, last.day, days=max(7, gap)) if gap < 28 else _Cycle(last, last.day, months=1)
