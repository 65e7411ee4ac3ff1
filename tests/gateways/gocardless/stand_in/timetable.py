"""When each scheme submits, charges, confirms and pays out, from GoCardless's chart of timings.

Nothing here comes from the engine's calendars. Only Bacs's cut-off is published, so the others are guesses.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo


def _days(in_2027, in_2028):
    years = {2027: in_2027, 2028: in_2028}
    return frozenset(
        date.fromisoformat(f"{year}-{day}") for year, days in years.items() for day in days.split()
    )


@dataclass(frozen=True)
class Timetable:
    currency: str
    minimum: int
    zone: str
    cut_off: time
    steps: tuple
    """Working days from creation to submission, charge, confirmation and payout."""
    holidays: frozenset

    def is_open(self, day):
        return day.weekday() < 5 and day not in self.holidays

    def shift(self, day, count=0):
        """From the first working day that is not before `day`."""
        step = timedelta(days=1 if count > 0 else -1)
        while not self.is_open(day):
            day += timedelta(days=1)
        for _ in range(abs(count)):
            day += step
            while not self.is_open(day):
                day += step
        return day

    def first_charge_date(self, now, new_mandate):
        local = now.astimezone(ZoneInfo(self.zone))
        day = local.date() + timedelta(days=local.time() >= self.cut_off)
        return self.shift(day, self.steps[1] + new_mandate)

    def course(self, charge_date):
        """The instants of submission, confirmation and payout."""
        submitted, charged, confirmed, paid = self.steps
        moments = ((submitted, self.cut_off), (confirmed, time(11)), (paid, time(14)))
        return [self.instant(self.shift(charge_date, step - charged), at) for step, at in moments]

    def instant(self, day, at):
        return datetime.combine(day, at, ZoneInfo(self.zone)).astimezone(UTC)


TIMETABLES = {
    "bacs": Timetable(
        "GBP",
        100,
        "Europe/London",
        time(16),
        (1, 3, 4, 5),
        _days(
            "01-01 03-26 03-29 05-03 05-31 08-30 12-27 12-28",
            "01-03 04-14 04-17 05-01 05-29 08-28 12-25 12-26",
        ),
    ),
    "sepa_core": Timetable(
        "EUR",
        100,
        "Europe/Paris",
        time(11),
        (1, 3, 4, 6),
        _days("01-01 03-26 03-29", "04-14 04-17 05-01 12-25 12-26"),
    ),
    "ach": Timetable(
        "USD",
        200,
        "America/New_York",
        time(15),
        (1, 2, 4, 5),
        _days(
            "01-01 01-18 02-15 05-31 07-05 09-06 10-11 11-11 11-25",
            "01-17 02-21 05-29 06-19 07-04 09-04 10-09 11-23 12-25",
        ),
    ),
    "becs": Timetable(
        "AUD",
        200,
        "Australia/Sydney",
        time(15),
        (0, 1, 3, 4),
        _days("01-01 01-26 03-26 03-29 12-27 12-28", "01-03 01-26 04-14 04-17 04-25 12-25 12-26"),
    ),
    "pad": Timetable(
        "CAD",
        200,
        "America/Toronto",
        time(15),
        (0, 3, 5, 6),
        _days(
            "01-01 03-26 05-24 07-01 09-06 09-30 10-11 11-11 12-27 12-28",
            "01-03 04-14 05-22 07-03 09-04 10-02 10-09 11-13 12-25 12-26",
        ),
    ),
}
SCHEME_OF = {timetable.currency: scheme for scheme, timetable in TIMETABLES.items()}
