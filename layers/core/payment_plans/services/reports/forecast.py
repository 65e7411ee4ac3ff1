"""A row for each payment to come, payer by payer, from the newest plan to the oldest."""

from collections.abc import Iterator
from typing import NamedTuple

from payment_plans.domain.agreements.consent import Consent
from payment_plans.domain.agreements.payer import Payer
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.ids import PayerKey, bare
from payment_plans.domain.reports import forecast
from payment_plans.domain.reports.report import Group, Report
from payment_plans.services import account_store
from payment_plans.services.reports import source
from payment_plans.services.reports.source import Line, Step
from payment_plans.services.session import Session
from payment_plans.store import listing
from payment_plans.views.spreadsheet import as_text

_COLUMNS = ("date", "month", "amount", "currency", "kind", "status", "waits_for")


class _Place(NamedTuple):
    cursor: str
    """A plan that is done with, or the last consent that is done of one that has several payers."""
    payer: PayerKey | None = None
    share: float = 1


def _steps(session: Session, report: Report) -> Iterator[Step]:
    for places in source.pages(_places(session, report.contents.cursor)):
        reader = _with_accounts(session, [place.payer for place in places if place.payer])
        for place in places:
            lines = _lines(reader, report, place.payer) if place.payer else ()
            yield Step(place.cursor, lines, place.share)


def _count(session: Session, report: Report) -> Iterator[int]:
    return listing.count_listed(session.app.table, session.merchant_id, Plan)


def _places(session: Session, cursor: str | None) -> Iterator[_Place]:
    """Through all plans, and not by state, so that one whose state changes meanwhile is met once."""
    plan_id, _, consent_id = (cursor or "").partition("/")
    if consent_id:
        yield from _shared(session, session.get(Plan, plan_id), consent_id)
    for plan in listing.listed(session.app.table, session.merchant_id, Plan, before=bare(plan_id) or None):
        if not (plan.first_payer and forecast.may_bill(plan)):
            yield _Place(plan.id)
        elif plan.payers == 1:
            yield _Place(plan.id, PayerKey(plan.id, plan.first_payer))
        else:
            yield from _shared(session, plan, None)


def _shared(session: Session, plan: Plan, after: str | None) -> Iterator[_Place]:
    for consent in listing.children(session.app.table, session.merchant_id, Consent, plan.id, before=after):
        if consent.first:  # A payer who consented again is counted once.
            yield _Place(consent.id, PayerKey(plan.id, consent.customer_id), 1 / plan.payers)
    yield _Place(plan.id, share=0)


def _with_accounts(session: Session, keys: list[PayerKey]) -> Session:
    reader = source.for_one_page(session)
    tx = reader.begin()
    tx.prefetch(*(row for key in keys for row in account_store.first_rows(session.merchant_id, key)))
    tx.prefetch(*(row for key in keys for row in account_store.further_rows(tx.get(Payer, key.id))))
    return reader


def _lines(reader: Session, report: Report, key: PayerKey) -> Iterator[Line]:
    tx, account = reader.read(lambda tx: (tx, account_store.open_account(tx, key)))
    payer, currency = source.payer_cells(tx, key), account.plan.terms.currency
    for each in forecast.expected(account, report.last):
        month = f"{max(each.date, report.first):%Y-%m}"  # What billing is behind with comes now.
        cells = payer | {
            "date": each.date,
            "month": month,
            "amount": as_text(each.cents, currency),
            "currency": currency,
            "kind": each.kind,
            "status": "open" if each.open else "scheduled",
            "waits_for": each.waits_for,
            "payment_intent_id": each.payment_id,
        }
        yield Line(Group(currency=currency, period=month), each.figures, cells)


SOURCE = source.Source((*_COLUMNS, *source.PAYER_COLUMNS), _steps, _count)
