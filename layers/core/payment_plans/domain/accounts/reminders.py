"""Advance word of a trial's end, as card networks ask, and of a larger payment, as Regulation E does."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import NamedTuple

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.agreements.payer import Cause, Reminder
from payment_plans.domain.event_types import EventType
from payment_plans.domain.scheduling.schedule import Kind, Upcoming

BEFORE_TRIAL_ENDS = timedelta(days=7)
BEFORE_LARGER_PAYMENT = timedelta(days=10)


class Due(NamedTuple):
    at: datetime
    reminder: Reminder


def next_reminder(account: Account) -> Due | None:
    """The first that falls before the next payment; the payer is woken then anyway."""
    if account.payer.progress.paused:
        return None
    given = {(r.sequence, r.amount_cents) for r in account.payer.reminders}
    waiting = (
        due for due in _ahead(account) if (due.reminder.sequence, due.reminder.amount_cents) not in given
    )
    return min(waiting, key=lambda due: due.at, default=None)


def remind(account: Account, due: Due) -> None:
    payer = account.payer
    ahead = (r for r in payer.reminders if r.process_at > account.now and r.sequence != due.reminder.sequence)
    payer.reminders = (*ahead, due.reminder)
    payer.record(EventType.PAYMENT_UPCOMING)


def _ahead(account: Account) -> Iterator[Due]:
    terms, progress = account.plan.terms, account.payer.progress
    previous = progress.last_cents or (account.schedule.regular if terms.begun_elsewhere else 0)
    horizon = None
    if _level(account):
        return
    for payment in account.booked_schedule.upcoming(progress, account.now):
        if payment.kind is not Kind.INSTALLMENT:
            continue
        horizon = horizon or payment.date + BEFORE_LARGER_PAYMENT
        suspended = account.plan.suspend_on is not None and payment.date >= account.plan.suspend_on
        if payment.date > horizon or suspended:
            return
        if payment.process_at > account.now:
            if not previous and terms.trial_end:
                yield _due(
                    account,
                    payment,
                    Cause.TRIAL_ENDING,
                    min(terms.trial_end, payment.date) - BEFORE_TRIAL_ENDS,
                )
            elif previous and payment.amount_cents > previous:
                yield _due(account, payment, Cause.LARGER_AMOUNT, payment.date - BEFORE_LARGER_PAYMENT)
        previous = payment.amount_cents


def _level(account: Account) -> bool:
    """Whether no payment to come can be above the last one, so that none need be looked at."""
    terms, progress = account.plan.terms, account.payer.progress
    uneven = terms.total_amount_cents or terms.custom_schedule or not progress.first_amount_taken
    changed = (
        progress.edits or progress.reissues or progress.deferred or progress.carry.cents or progress.credit
    )
    return not (uneven or changed) and progress.last_cents >= account.schedule.regular


def _due(account: Account, payment: Upcoming, cause: Cause, day: date) -> Due:
    terms = account.plan.terms
    reminder = Reminder(
        cause=cause,
        sequence=payment.sequence,
        date=payment.date,
        process_at=payment.process_at,
        amount_cents=payment.amount_cents,
        currency=terms.currency,
    )
    return Due(terms.process_at(day), reminder)
