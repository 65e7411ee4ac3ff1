"""A run is claim, write, commit. Dying between any two leaves a due row, and the next run does it again."""

import codecs
import csv
from collections import Counter, defaultdict
from datetime import timedelta
from typing import IO, NamedTuple

from payment_plans.domain.reports.report import (
    MOST_TRIES,
    Contents,
    Group,
    Report,
    ReportState,
    ReportType,
    Sum,
    Written,
)
from payment_plans.gateways.port import CredentialsRejected, GatewayUnavailable
from payment_plans.log import logger
from payment_plans.services import report_files
from payment_plans.services.books import backfill
from payment_plans.services.gateway_outage import note_outage
from payment_plans.services.reports import activity, arrears, forecast, payouts
from payment_plans.services.reports.source import Impossible, Line, Step
from payment_plans.services.session import Session
from payment_plans.store.files import FileGone
from payment_plans.store.layout import Address
from payment_plans.store.transaction import Transaction


class Budget(NamedTuple):
    steps: int
    seconds: float


IN_A_REQUEST = Budget(steps=1000, seconds=10)
AS_DUE_WORK = Budget(steps=20_000, seconds=40)
"""It ends in time for the generator's next tick."""
COUNTING_SECONDS = 3
FINDINGS_KEPT = 50
WAIT_FOR_THE_JOURNAL = timedelta(minutes=1)
SOURCES = {
    ReportType.ACTIVITY: activity.SOURCE,
    ReportType.ARREARS: arrears.SOURCE,
    ReportType.FORECAST: forecast.SOURCE,
    ReportType.PAYOUTS: payouts.SOURCE,
}


def work_on(session: Session, address: Address) -> None:
    """What the reports function does with a hint."""

    def claim(tx: Transaction) -> Report | None:
        report = tx.find(Report, address.id)
        if report and report.due and report.due <= tx.now:
            report.claim(tx.now)
            return report
        if report:
            tx.end_lease(report)
        return None

    report = session.transact(claim)
    if report and report.state is ReportState.READY:
        report_files.give_up(session, report.id)
    elif report and report.tries > MOST_TRIES:
        _fail(
            session, report, f"It was tried {MOST_TRIES} times, and could not be finished. Ask for it again."
        )
    elif report:
        run(session, report, AS_DUE_WORK)


def run(session: Session, claimed: Report, budget: Budget) -> None:
    """After an error the claim runs out, and so the report falls due again."""
    try:
        _run(session, claimed, budget)
    except FileGone:
        report_files.give_up(session, claimed.id)
    except Impossible as error:
        _fail(session, claimed, str(error))
    except GatewayUnavailable as error:
        note_outage(session.merchant_id, error)
        if isinstance(error, CredentialsRejected):
            _fail(session, claimed, "The gateway refused the credentials, or they may not read payouts.")
    except Exception:
        logger.exception("Report failed", extra={"merchant_id": session.merchant_id, "id": claimed.id})


def _run(session: Session, claimed: Report, budget: Budget) -> None:
    contents, whole, to_examine, wait = claimed.contents, False, claimed.to_examine, timedelta()
    if claimed.type is ReportType.ACTIVITY and not backfill.is_complete(session):
        wait = WAIT_FOR_THE_JOURNAL
    else:
        contents, whole = _write(session, claimed, budget)
        if not whole and to_examine is None:
            to_examine = _count(session, claimed)

    def commit(tx: Transaction) -> Report:
        report = tx.get(Report, claimed.id)
        if report.run == claimed.run and whole:
            report.finish(contents, tx.now)
        elif report.run == claimed.run:
            report.to_examine = to_examine
            report.go_on(contents, tx.now + wait)
        return report

    if session.transact(commit).edition != claimed.edition:  # It may hold a name that was erased meanwhile.
        report_files.delete(session, claimed.model_copy(update={"contents": contents}))


def _write(session: Session, report: Report, budget: Budget) -> tuple[Contents, bool]:
    app, key, stored = session.app, report_files.key_of(session, report), report.contents.file
    deadline, steps = app.wall_time() + budget.seconds, SOURCES[report.type].steps(session, report)
    with app.report_files.reopened(key, stored) as draft:
        sheet, whole = _Sheet(report, draft), True
        for taken, step in enumerate(steps):
            if taken == budget.steps or (taken and app.wall_time() >= deadline):
                whole = False
                break
            sheet.take(step)
        return sheet.contents(app.report_files.store(key, stored, draft, whole=whole)), whole


def _count(session: Session, report: Report) -> int | None:
    """For showing progress, which is not worth a long wait."""
    deadline, total = session.app.wall_time() + COUNTING_SECONDS, 0
    for count in SOURCES[report.type].count(session, report):
        if session.app.wall_time() >= deadline:
            return None
        total += count
    return total


def _fail(session: Session, claimed: Report, reason: str) -> None:
    def fail(tx: Transaction) -> None:
        report = tx.get(Report, claimed.id)
        if report.run == claimed.run:
            report.fail(reason)

    session.transact(fail)
    if claimed.contents.file.size:
        report_files.delete(session, claimed)


class _Sheet:
    """A report's contents, while a run adds to them."""

    def __init__(self, report: Report, draft: IO[bytes]) -> None:
        before = report.contents
        self._cursor, self._examined, self._rows = before.cursor, before.examined, before.rows
        self._findings, self._finding_count = before.findings, before.finding_count
        self._sums = defaultdict(Counter[str], {each.group: Counter(each.cents) for each in before.sums})
        self._writer = csv.DictWriter(codecs.getwriter("utf-8")(draft), SOURCES[report.type].columns)
        if not before.file.size:
            draft.write(codecs.BOM_UTF8)  # Without it, Excel garbles accents.
            self._writer.writeheader()

    def contents(self, file: Written) -> Contents:
        return Contents(
            cursor=self._cursor,
            examined=self._examined,
            rows=self._rows,
            sums=tuple(Sum(group=group, cents=self._sums[group]) for group in sorted(self._sums, key=_order)),
            findings=self._findings,
            finding_count=self._finding_count,
            file=file,
        )

    def take(self, step: Step) -> None:
        self._cursor, self._examined = step.cursor, self._examined + step.examined
        for line in step.lines:
            self._add(line)

    def _add(self, line: Line) -> None:
        self._sums[line.group].update(line.cents)
        if line.cells:
            self._writer.writerow(line.cells)
            self._rows += 1
        if line.finding:
            self._finding_count += 1
            oldest = sorted([*self._findings, line.finding], key=lambda finding: finding.date)
            self._findings = tuple(oldest[:FINDINGS_KEPT])


def _order(group: Group) -> tuple[str, str, str]:
    return group.period, group.currency, group.payout
