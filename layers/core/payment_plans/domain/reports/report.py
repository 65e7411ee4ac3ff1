"""A report: what was asked for, and what has been found so far. Only its file holds anyone's name."""

from datetime import date, datetime, timedelta
from enum import StrEnum

from payment_plans.domain.entity import Entity, Value

FILE_KEPT = timedelta(days=7)
TOTALS_KEPT = timedelta(days=90)
RUN_ENDS_WITHIN = timedelta(minutes=2)
"""Longer than a function can live, so two runs never write one file."""
MOST_TRIES = 5


class ReportType(StrEnum):
    ACTIVITY = "activity"
    ARREARS = "arrears"
    FORECAST = "forecast"
    PAYOUTS = "payouts"


class ReportState(StrEnum):
    PENDING = "pending"
    READY = "ready"
    FAILED = "failed"
    EXPIRED = "expired"


class Group(Value):
    """What a report adds up by."""

    currency: str
    period: str = ""
    """A day, a month or a year, as the start of an ISO date."""
    payout: str = ""


class Sum(Value):
    group: Group
    cents: dict[str, int]


class Finding(Value):
    """A row that the report's page shows too."""

    date: date
    currency: str
    amount_cents: int
    cause: str
    payment_id: str | None = None
    reference: str | None = None


class Written(Value):
    """How much of a file is stored: the parts of an upload, and then a tail that is too short to be one."""

    size: int = 0
    upload_id: str | None = None
    etags: tuple[str, ...] = ()
    tail: int = 0


class Contents(Value):
    cursor: str | None = None
    examined: float = 0
    rows: int = 0
    sums: tuple[Sum, ...] = ()
    findings: tuple[Finding, ...] = ()
    finding_count: int = 0
    file: Written = Written()


class Report(Entity):
    """It is made in runs. Each is claimed first, and commits its cursor with its sums."""

    noun = "report"

    type: ReportType
    time_zone: str
    first: date
    last: date
    """With `first`, the days that it covers. For arrears, both are the day on which it was asked for."""
    state: ReportState = ReportState.PENDING
    failure: str | None = None
    contents: Contents = Contents()
    to_examine: int | None = None
    edition: int = 1
    """Rises when it starts again, and names its file."""
    run: int = 0
    tries: int = 0
    """Runs in a row that stored nothing."""
    due_at: datetime | None = None
    ready_at: datetime | None = None

    @property
    def due(self) -> datetime | None:
        return self.due_at

    @property
    def forgotten_at(self) -> datetime:
        return self.created_at + TOTALS_KEPT

    @property
    def file_expires_at(self) -> datetime | None:
        return self.ready_at + FILE_KEPT if self.ready_at and self.state is ReportState.READY else None

    @property
    def months(self) -> int:
        return (self.last.year - self.first.year) * 12 + self.last.month - self.first.month + 1

    @property
    def percent(self) -> int | None:
        """None until the book is counted. The book can grow meanwhile, so only the end gives 100."""
        if self.ready_at:
            return 100
        return min(99, int(100 * self.contents.examined / self.to_examine)) if self.to_examine else None

    def claim(self, now: datetime) -> None:
        self.run, self.tries, self.due_at = self.run + 1, self.tries + 1, now + RUN_ENDS_WITHIN

    def go_on(self, contents: Contents, at: datetime) -> None:
        self.contents, self.tries, self.due_at = contents, 0, at

    def finish(self, contents: Contents, now: datetime) -> None:
        self.go_on(contents.but(cursor=None), now + FILE_KEPT)
        self.state, self.ready_at = ReportState.READY, now

    def fail(self, reason: str) -> None:
        self.state, self.failure = ReportState.FAILED, reason
        self.contents, self.due_at = Contents(), None

    def give_up_file(self, now: datetime) -> None:
        """One that is ready keeps its totals. One that is pending starts again."""
        if self.state is ReportState.READY:
            self.state, self.due_at = ReportState.EXPIRED, None
        elif self.state is ReportState.PENDING:
            self.contents, self.due_at = Contents(), now
            self.edition, self.run = self.edition + 1, self.run + 1
