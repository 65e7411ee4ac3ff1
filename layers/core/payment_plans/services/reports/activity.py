"""A row for each journal entry, oldest first."""

from collections.abc import Iterator
from datetime import time

from payment_plans.domain import time_zones
from payment_plans.domain.accounts.journal import JournalEntry, first_id_at
from payment_plans.domain.reports import activity
from payment_plans.domain.reports.report import Group, Report
from payment_plans.domain.scheduling.calendar import DAY
from payment_plans.services.reports import source
from payment_plans.services.reports.source import Line, Step
from payment_plans.services.session import Session
from payment_plans.store import listing
from payment_plans.store.transaction import Transaction
from payment_plans.views.spreadsheet import as_text

_COLUMNS = ("date", "time", "kind", "reverses", "amount", "fee", "net", "currency")


def _steps(session: Session, report: Report) -> Iterator[Step]:
    (first, last), after = _ids(report), report.contents.cursor
    found = listing.between(session.app.table, session.merchant_id, JournalEntry, after or first, last)
    for entries in source.pages(entry for entry in found if entry.id != after):
        tx = source.with_payers(session, (entry.payer_key for entry in entries))
        yield from (Step(entry.id, [_line(tx, report, entry)]) for entry in entries)


def _count(session: Session, report: Report) -> Iterator[int]:
    return listing.count_between(session.app.table, session.merchant_id, JournalEntry, *_ids(report))


def _ids(report: Report) -> tuple[str, str]:
    starts = (
        time_zones.instant_of(day, time(0), report.time_zone) for day in (report.first, report.last + DAY)
    )
    first, last = map(first_id_at, starts)
    return first, last


def _line(tx: Transaction, report: Report, entry: JournalEntry) -> Line:
    at, currency = entry.at.astimezone(time_zones.zone(report.time_zone)), entry.currency
    cents = activity.figures(entry.kind, entry.reverses, entry.amount_cents)
    cells = source.payer_cells(tx, entry.payer_key) | {
        "date": at.date(),
        "time": at.time(),
        "kind": entry.kind,
        "reverses": entry.reverses,
        "amount": as_text(entry.amount_cents, currency),
        "fee": as_text(entry.fee_cents, currency),
        "net": as_text(cents["net"], currency),
        "currency": currency,
        "payment_intent_id": entry.payment_id,
        "journal_entry_id": entry.id,
    }
    period = activity.period_of(at.date(), report.first, report.last)
    return Line(Group(currency=currency, period=period), cents, cells)


SOURCE = source.Source((*_COLUMNS, *source.PAYER_COLUMNS, "journal_entry_id"), _steps, _count)
