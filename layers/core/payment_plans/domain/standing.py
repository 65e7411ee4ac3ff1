"""Closes a change to an account: when to wake the payer next, and what the plan must know."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from payment_plans.domain import billing
from payment_plans.domain.account import Account
from payment_plans.domain.consent import ConsentState
from payment_plans.domain.plan import Plan
from payment_plans.domain.progress import NOT_STARTED, Progress
from payment_plans.domain.review import Review
from payment_plans.domain.schedule import Upcoming
from payment_plans.domain.tally import Tally
from payment_plans.domain.transitions import PlanState

PAYERS_PER_SECOND_OF_LAG = 25
"""A larger plan adds up its payers less often, so that the cost for each stays flat."""


def wrap_up(account: Account) -> None:
    plan, payer, now = account.plan, account.payer, account.now
    account.catch_up()
    billing.tidy(account)
    tally = tally_of(account)
    if plan.payers == 1:
        plan.finish_review(Review(due_at=now, through_move=plan.last_move, tally=tally), now)
        if payer.seen_move != plan.last_move:  # The plan has just ended, or gone back to pending.
            account.catch_up()
            plan.tally, plan.moves, plan.review = tally_of(account), (), None
    else:
        if tally.billing:
            plan.recover(now)
        if tally != payer.tally:
            payer.tally = tally
            plan.request_review(now + timedelta(seconds=plan.payers // PAYERS_PER_SECOND_OF_LAG))
    # Work that has only now become possible is not overdue, however old the payment.
    wake_at = billing.wake_at(account)
    payer.due_at = max(wake_at, min(payer.due_at or now, now)) if wake_at else None


def tally_of(account: Account) -> Tally:
    payer, consent, schedule = account.payer, account.consent, account.schedule
    outlook = account.outlook
    more = bool(payer.owed) or schedule.next(outlook, account.now) is not None
    finished = not more and (consent.accepted or outlook.begun)
    goes_on = consent.accepted and more
    remaining = None
    if account.plan.terms.bounded and payer.has_accepted:
        remaining = account.remaining
    following = next(upcoming(account.plan, account, account.now), None) if consent.accepted else None
    return Tally(
        takings=payer.takings,
        remaining=remaining,
        next_date=following.date if following else None,
        invited=int(consent.state is ConsentState.PENDING),
        billing=int(goes_on and not payer.suspension),
        suspended=int(goes_on and payer.suspension is not None),
        finished=int(finished),
        paid_ahead=int(outlook.credit > 0),
        most_count=outlook.count,
        most_billed=outlook.billed + outlook.credit,
    )


def upcoming(plan: Plan, account: Account | None, now: datetime) -> Iterator[Upcoming]:
    """The payments that will be created if nothing else happens.

    A pending plan or consent is taken to start now. With no account, so is a new payer.
    """
    progress = _course(plan, account, now)
    if progress is None:
        return
    since = now
    if account and not account.payer.progress.paused:
        since = account.payer.active_since or now
    elif plan.state is PlanState.SUSPENDED and plan.resume_on:
        since = plan.terms.start_of(plan.resume_on)
    schedule = account.booked_schedule if account else plan.schedule
    # Up to a booked pause, the dates are those that billing finds before the pause is recorded.
    for payment in schedule.upcoming(progress, since):
        if plan.suspend_on and payment.date >= plan.suspend_on:
            break
        yield payment
        progress = payment.after
    if plan.suspend_on and plan.resume_on:
        resumed = progress.paused_from(plan.suspend_on).resumed_on(plan.resume_on)
        yield from schedule.upcoming(resumed, plan.terms.start_of(plan.resume_on))


def _course(plan: Plan, account: Account | None, now: datetime) -> Progress | None:
    if plan.state in (PlanState.CLOSED, PlanState.DEACTIVATED) or (account and not account.consent.live):
        return None
    progress = account.payer.progress if account else NOT_STARTED
    suspended = account is not None and account.payer.suspension is not None
    held = plan.state is PlanState.SUSPENDED and not plan.running
    if held or suspended:
        # A booked resume lifts a payer's suspension only when that is why the plan is suspended.
        resumes = plan.state is PlanState.SUSPENDED and not plan.suspend_on and not (held and suspended)
        return progress.resumed_on(plan.resume_on) if resumes and plan.resume_on else None
    return progress.resumed_on(plan.terms.today(now))


def next_payment_date(plan: Plan, now: datetime) -> date | None:
    """From the plan's row alone. For a pending plan, the date if it were activated now."""
    if plan.state is PlanState.PENDING:
        today, known = plan.terms.today(now), plan.tally.next_date
        if plan.has_payments or (known and known >= today):
            calendar = plan.schedule.calendar
            return known and (known if known >= today else calendar.date_at(calendar.index_from(today)))
        first = next(upcoming(plan, None, now), None)
        return first.date if first else None
    goes_on = plan.state is PlanState.ACTIVE or plan.resume_on is not None
    return plan.tally.next_date if goes_on else None
