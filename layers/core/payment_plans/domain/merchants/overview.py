"""The figures of a merchant's overview. They are stored only for a large book, or for the daily summary."""

from datetime import date, datetime, time, timedelta
from enum import StrEnum

from payment_plans.domain import time_zones
from payment_plans.domain.entity import Entity, Value
from payment_plans.domain.scheduling.calendar import DAY

DAYS_AHEAD = 30
FRESH_FOR = timedelta(hours=1)
SUMMARY_TIME = time(7)


class Concern(StrEnum):
    """What needs a person, most pressing first."""

    TO_REVIEW = "to_review"
    SUSPENDED = "suspended"
    STOPPED = "stopped"
    FAILED = "failed"
    WAITING = "waiting"
    UNDELIVERED = "undelivered"
    OVERPAID = "overpaid"


class Sums(Value):
    """In one currency."""

    received: dict[date, int] = {}
    """Net, on each day of the month."""
    overdue: int = 0
    coming: dict[date, int] = {}


class Figures(Value):
    at: datetime
    time_zone: str
    sums: dict[str, Sums] = {}
    counts: dict[Concern, int] = {}
    parts_done: int = 0
    cursor: str | None = None
    """In the part that is under way."""
    steps: int = 0

    @property
    def today(self) -> date:
        return time_zones.local_date(self.at, self.time_zone)

    def stale(self, now: datetime, zone: str) -> bool:
        another_day = (self.time_zone, self.today) != (zone, time_zones.local_date(now, zone))
        return another_day or now >= self.at + FRESH_FOR


class Overview(Entity):
    """It is worked in runs, as a report is. Each is claimed first, and commits its cursor with its sums."""

    noun = "overview"

    large: bool = False
    """The book is too large to add up in a request."""
    figures: Figures | None = None
    under_way: Figures | None = None
    work_at: datetime | None = None
    run: int = 0
    tries: int = 0
    summary_at: datetime | None = None

    @property
    def due(self) -> datetime | None:
        return self.work_at or self.summary_at

    def book_summary(self, now: datetime, zone: str) -> None:
        today = time_zones.local_date(now, zone)
        times = (time_zones.instant_of(day, SUMMARY_TIME, zone) for day in (today, today + DAY))
        self.summary_at = next(at for at in times if at > now)


class Summary(Entity):
    """The day's email, from when its figures are ready until it is sent."""

    noun = "daily summary"

    figures: Figures
    due_at: datetime | None = None
    tries: int = 0

    @property
    def due(self) -> datetime | None:
        return self.due_at


OVERVIEW, SUMMARY = (Overview, "all"), (Summary, "all")
