"""The days on which banks are open."""

from datetime import date, timedelta
from enum import StrEnum
from functools import cache

from payment_plans.domain.entity import Value


class BusinessDays(StrEnum):
    US_FED = "us_fed"
    TARGET2 = "target2"
    UK = "uk"
    AUSTRALIA = "au"
    CANADA = "ca"


LONGEST_CLOSURE = {
    BusinessDays.US_FED: 3,
    BusinessDays.TARGET2: 4,
    BusinessDays.UK: 4,
    BusinessDays.AUSTRALIA: 5,  # When Anzac Day follows Easter Monday.
    BusinessDays.CANADA: 4,
}


def roll(day: date, calendar: BusinessDays | None) -> date:
    """The day itself, or the next open one."""
    while calendar and (day.weekday() >= 5 or day in _holidays(calendar, day.year)):
        day += timedelta(days=1)
    return day


class LeadTime(Value):
    """How many open days before its date a debit must be sent, to land on it."""

    days: int
    calendar: BusinessDays

    def day_to_send(self, day: date) -> date:
        day = roll(day, self.calendar)
        for _ in range(self.days):
            day -= timedelta(days=1)
            while roll(day, self.calendar) != day:
                day -= timedelta(days=1)
        return day


@cache
def _holidays(calendar: BusinessDays, year: int) -> frozenset[date]:
    import holidays  # Slow to import, and most plans never ask.

    # Each country's plain calendar differs from its banks'.
    if calendar is BusinessDays.AUSTRALIA:  # A holiday that only some states keep stops no clearing.
        states = (holidays.country_holidays("AU", subdiv=s, years=year) for s in ("NSW", "VIC", "QLD", "WA"))
        return frozenset.intersection(*map(frozenset, states))
    if calendar is BusinessDays.CANADA:
        return frozenset(holidays.country_holidays("CA", categories=("government",), years=year))
    if calendar is BusinessDays.UK:
        return frozenset(holidays.country_holidays("GB", subdiv="ENG", years=year))
    market = "XFED" if calendar is BusinessDays.US_FED else "XECB"
    return frozenset(holidays.financial_holidays(market, years=year))
