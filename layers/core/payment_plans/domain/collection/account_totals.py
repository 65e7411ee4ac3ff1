"""Closes a change to an account: when to wake the payer next, and what the plan must know."""

from datetime import timedelta

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.upcoming_payments import upcoming
from payment_plans.domain.agreements.consent import ConsentState
from payment_plans.domain.agreements.fan_out import Review
from payment_plans.domain.collection import billing
from payment_plans.domain.totals import Totals

PAYERS_PER_SECOND_OF_LAG = 25
"""A larger plan adds up its payers less often, so that the cost for each stays flat."""


def prepare_to_save(account: Account) -> None:
    plan, payer, now = account.plan, account.payer, account.now
    account.catch_up()
    billing.run_tasks(account)
    tally = totals_of(account)
    if plan.payers == 1:
        plan.finish_review(Review(due_at=now, through_move=plan.last_move, tally=tally), now)
        if payer.seen_move != plan.last_move:  # The plan has just ended, or gone back to pending.
            account.catch_up()
            plan.tally, plan.moves, plan.review = totals_of(account), (), None
    else:
        if tally.billing:
            plan.recover(now)
        if tally != payer.tally:
            payer.tally = tally
            plan.request_review(now + timedelta(seconds=plan.payers // PAYERS_PER_SECOND_OF_LAG))
    # Work that has only now become possible is not overdue, however old the payment.
    wake_at = billing.wake_at(account)
    payer.due_at = max(wake_at, min(payer.due_at or now, now)) if wake_at else None


def totals_of(account: Account) -> Totals:
    payer, consent, schedule = account.payer, account.consent, account.schedule
    outlook = account.outlook
    more = bool(payer.owed) or schedule.next(outlook, account.now) is not None
    finished = not more and (consent.accepted or outlook.begun)
    goes_on = consent.accepted and more
    remaining = None
    if account.plan.terms.bounded and payer.has_accepted:
        remaining = account.remaining
    following = next(upcoming(account.plan, account, account.now), None) if consent.accepted else None
    return Totals(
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
