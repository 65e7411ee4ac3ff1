"""A row for each overdue payment, newest first."""

from collections.abc import Iterator

from payment_plans.domain.accounts.payment import Payment
from payment_plans.domain.reports import arrears
from payment_plans.domain.reports.report import Finding, Group, Report
from payment_plans.services.reports import source
from payment_plans.services.reports.source import Line, Step
from payment_plans.services.session import Session
from payment_plans.store import listing
from payment_plans.store.layout import Index
from payment_plans.store.transaction import Transaction
from payment_plans.views.spreadsheet import as_text, text_cell

_COLUMNS = ("date", "days_overdue", "owed", "currency", "state", "reason")


def _steps(session: Session, report: Report) -> Iterator[Step]:
    """One pass over all the states, so that a payment which moves between them is counted once."""
    table, merchant_id, after = session.app.table, session.merchant_id, report.contents.cursor
    lists = (
        listing.listed(table, merchant_id, Payment, Index.STATE, s, before=after) for s in arrears.STATES
    )
    for payments in source.pages(listing.merged(lists)):
        late = {p.id: p.payer_key for p in payments if arrears.in_arrears(p, report.last)}
        tx = source.with_payers(session, late.values())
        yield from (Step(p.order, [_line(tx, report, p)] if p.id in late else ()) for p in payments)


def _count(session: Session, report: Report) -> Iterator[int]:
    for state in arrears.STATES:
        yield from listing.count_listed(session.app.table, session.merchant_id, Payment, Index.STATE, state)


def _line(tx: Transaction, report: Report, payment: Payment) -> Line:
    days, cents, currency = max(0, (report.last - payment.date).days), payment.debt.cents, payment.currency
    cells = source.payer_cells(tx, payment.payer_key) | {
        "date": payment.date,
        "days_overdue": days,
        "owed": as_text(cents, currency),
        "currency": currency,
        "state": payment.state,
        "reason": payment.obstacle or text_cell(payment.attempts[-1].code if payment.attempts else None),
        "payment_intent_id": payment.id,
    }
    finding = Finding(
        date=payment.date, currency=currency, amount_cents=cents, cause=payment.state, payment_id=payment.id
    )
    return Line(Group(currency=currency), {arrears.figure_of(payment, days): cents}, cells, finding)


SOURCE = source.Source((*_COLUMNS, *source.PAYER_COLUMNS), _steps, _count)
