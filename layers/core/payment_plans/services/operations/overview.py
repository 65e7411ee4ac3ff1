"""The overview. A small book's is added up for each look; a large one's by the reports function."""

from dataclasses import dataclass
from math import inf

from payment_plans.domain.merchants.overview import OVERVIEW, SUMMARY, Concern, Figures, Overview, Summary
from payment_plans.domain.reports.report import MOST_TRIES, RUN_ENDS_WITHIN
from payment_plans.log import logger
from payment_plans.services.books import backfill, journal
from payment_plans.services.operations import needs_attention
from payment_plans.services.operations.needs_attention import Count
from payment_plans.services.reports import figures, runs
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction

SMALL = runs.Budget(steps=600, seconds=inf)
"""Payers, this month's journal entries and overdue payments, together. A slow moment makes no book large."""


@dataclass(frozen=True)
class Look:
    figures: Figures | None
    """None until a large book's first are ready."""
    large: bool = False
    updating: bool = False
    complete: bool = True
    """False while records from an earlier release are still being added."""


def look(session: Session) -> Look:
    """It books new figures for a large book whose last are stale, so none are made that nobody reads."""
    if not journal.ensure_complete(session):
        return Look(None, large=True, updating=True, complete=False)
    stored, begun = session.begin().find(*OVERVIEW), None
    if not (stored and stored.large):
        begun = figures.advance(session, _nothing_yet(session), SMALL)
        if figures.whole(begun):
            return Look(begun)
    last = stored.figures if stored else None
    stale = last is None or last.stale(session.app.now(), session.merchant.time_zone)
    if stored is None or begun or (stale and not stored.work_at):
        stored = refresh(session, begun)
    return Look(stored.figures, large=True, updating=stored.work_at is not None)


def refresh(session: Session, begun: Figures | None = None) -> Overview:
    """`begun` is what a request added up before it found the book large."""

    def book(tx: Transaction) -> Overview:
        overview = tx.find(*OVERVIEW) or tx.add(Overview(id=OVERVIEW[1]))
        overview.large |= begun is not None
        if overview.work_at is None:
            overview.work_at, overview.under_way = tx.now, begun
        return overview

    return session.transact(book)


def count(session: Session, seen: Look, concern: Concern) -> tuple[Count, bool]:
    """With whether it is as old as the figures, as that of a very long list is."""
    now = needs_attention.count(session, concern, at_once=seen.large)
    stored = seen.figures.counts.get(concern, 0) if seen.figures else 0
    return (Count(stored), True) if not now.whole and stored >= now.number else (now, False)


def work(session: Session) -> None:
    """One run. After an error its claim runs out, and so it falls due again."""

    def claim(tx: Transaction) -> Overview | None:
        overview = tx.find(*OVERVIEW)
        if overview and overview.due and overview.due <= tx.now:
            overview.run, overview.tries = overview.run + 1, overview.tries + 1
            overview.work_at = tx.now + RUN_ENDS_WITHIN
            return overview
        if overview:
            tx.end_lease(overview)
        return None

    if claimed := session.transact(claim):
        try:
            _run(session, claimed)
        except Exception:
            logger.exception("Report failed", extra={"merchant_id": session.merchant_id, "id": "overview"})


def _run(session: Session, claimed: Overview) -> None:
    reached, ready, given_up = claimed.under_way, backfill.is_complete(session), claimed.tries > MOST_TRIES
    if not (ready or given_up):
        backfill.start(session)
    elif not given_up:
        reached = figures.advance(session, reached or _nothing_yet(session), runs.AS_DUE_WORK)
        if figures.whole(reached):
            reached = reached.but(counts={one: needs_attention.count(session, one).number for one in Concern})

    def commit(tx: Transaction) -> None:
        overview = tx.get(*OVERVIEW)
        if overview.run != claimed.run:
            return
        overview.tries = 0
        if given_up or (reached and figures.whole(reached)):
            _finish(tx, overview, None if given_up else reached, session.merchant.time_zone)
        else:
            overview.under_way = reached
            overview.work_at = tx.now if ready else tx.now + runs.WAIT_FOR_THE_JOURNAL

    session.transact(commit)


def _finish(tx: Transaction, overview: Overview, made: Figures | None, zone: str) -> None:
    overview.work_at = overview.under_way = None
    if made:
        overview.figures, overview.large = made, made.steps > SMALL.steps
    if overview.summary_at and overview.summary_at <= tx.now:
        overview.book_summary(tx.now, zone)
        if made:
            summary = tx.find(*SUMMARY) or tx.add(Summary(id=SUMMARY[1], figures=made))
            summary.figures, summary.due_at, summary.tries = made, tx.now, 0


def _nothing_yet(session: Session) -> Figures:
    return Figures(at=session.app.now(), time_zone=session.merchant.time_zone)
