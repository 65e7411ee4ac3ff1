"""Adds up the overview's figures from the rows of three reports, so that it cannot disagree with them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import count

from payment_plans.domain.merchants.overview import DAYS_AHEAD, Figures, Sums
from payment_plans.domain.reports.report import Contents, Report, ReportType
from payment_plans.domain.scheduling.calendar import DAY
from payment_plans.services.reports import runs
from payment_plans.services.reports.source import Line, Step
from payment_plans.services.session import Session

_PARTS = (ReportType.ACTIVITY, ReportType.ARREARS, ReportType.FORECAST)


def whole(figures: Figures) -> bool:
    return figures.parts_done == len(_PARTS)


def advance(session: Session, so_far: Figures, budget: runs.Budget) -> Figures:
    deadline, totals = session.app.wall_time() + budget.seconds, _Totals(so_far)
    part, cursor, steps = so_far.parts_done, so_far.cursor, _steps(session, so_far)
    for taken in count():
        following = next(steps, None)
        if following is None:
            part, cursor = len(_PARTS), None
            break
        if taken == budget.steps or (taken and session.app.wall_time() >= deadline):
            break
        part, step = following
        cursor = step.cursor
        for line in step.lines:
            totals.add(_PARTS[part], line)
    return so_far.but(sums=totals.sums(), parts_done=part, cursor=cursor, steps=so_far.steps + taken)


def _steps(session: Session, so_far: Figures) -> Iterator[tuple[int, Step]]:
    today, cursor = so_far.today, so_far.cursor
    days = {
        ReportType.ACTIVITY: (today.replace(day=1), today),
        ReportType.ARREARS: (today, today),
        ReportType.FORECAST: (today, today + DAYS_AHEAD * DAY),
    }
    for part, kind in list(enumerate(_PARTS))[so_far.parts_done :]:
        (first, last), start = days[kind], Contents(cursor=cursor)
        report = Report(id="", type=kind, time_zone=so_far.time_zone, first=first, last=last, contents=start)
        yield from ((part, step) for step in runs.SOURCES[kind].steps(session, report))
        cursor = None


class _Totals:
    def __init__(self, before: Figures) -> None:
        self._today, sums = before.today, before.sums.items()
        self._received = defaultdict(Counter[date], {one: Counter(each.received) for one, each in sums})
        self._coming = defaultdict(Counter[date], {one: Counter(each.coming) for one, each in sums})
        self._overdue = Counter({one: each.overdue for one, each in sums})

    def add(self, kind: ReportType, line: Line) -> None:
        currency, day = line.group.currency, date.fromisoformat(str((line.cells or {})["date"]))
        if kind is ReportType.ACTIVITY:
            self._received[currency][day] += line.cents["net"]
        elif kind is ReportType.ARREARS:
            self._overdue[currency] += sum(line.cents.values())
        elif "amount" in line.cents:  # A retry is overdue, and is not counted twice.
            self._coming[currency][max(day, self._today)] += line.cents["amount"]

    def sums(self) -> dict[str, Sums]:
        return {
            one: Sums(
                received=dict(self._received[one]), overdue=self._overdue[one], coming=dict(self._coming[one])
            )
            for one in sorted({*self._received, *self._overdue, *self._coming})
        }
