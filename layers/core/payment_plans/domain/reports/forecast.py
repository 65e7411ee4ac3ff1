"""What one payer will be charged, by the schedule that bills them."""

from collections.abc import Iterator
from datetime import date
from itertools import takewhile
from typing import NamedTuple

from payment_plans.domain.accounts import permission, told, upcoming_payments
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.payment import Obstacle, PaymentState
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.agreements.plan_states import PlanState
from payment_plans.domain.collection import account_totals
from payment_plans.domain.scheduling.schedule import Kind

FIGURES = ("amount", "needs_payer", "open")
_BOOKED = (PaymentState.SCHEDULED, PaymentState.RETRYING)


class Expected(NamedTuple):
    payment_id: str
    date: date
    kind: Kind
    cents: int
    open: bool = False
    """It has left the schedule, and its next attempt is booked."""
    waits_for: Obstacle | None = None

    @property
    def figures(self) -> dict[str, int]:
        if self.open:
            return {"open": self.cents}
        return {"amount": self.cents, "needs_payer": self.cents if self.waits_for else 0}


def may_bill(plan: Plan) -> bool:
    """Without anyone's help. A suspended plan may have its resumption booked."""
    return plan.state in (PlanState.ACTIVE, PlanState.SUSPENDED)


def expected(account: Account, last: date) -> Iterator[Expected]:
    """It changes the account, which must not be saved."""
    account_totals.run_to_end(account)
    if account.consent.accepted and may_bill(account.plan):
        yield from (each for each in _open(account) if each.date <= last)
        yield from takewhile(lambda each: each.date <= last, _scheduled(account))


def _open(account: Account) -> Iterator[Expected]:
    for payment in account.owed:
        booked = payment.state in _BOOKED or payment.obstacle is Obstacle.NOTICE_PERIOD
        if booked and not permission.on_hold(account, payment):
            told_by = permission.notice_ends_at(account, payment) if payment.obstacle else None
            sent_on = account.plan.terms.today(max(told_by or account.attempt_at(payment), account.now))
            day = max(sent_on, permission.collection_day(account, payment))
            yield Expected(payment.id, day, payment.kind, permission.next_amount(account, payment), open=True)


def _scheduled(account: Account) -> Iterator[Expected]:
    before = account.outlook
    for row in upcoming_payments.upcoming(account.plan, account, account.now):
        waits_for = permission.foreseen_obstacle(account, told.Row(row, before))
        payment_id, before = account.payer.key.payment_id(row.sequence), row.after
        yield Expected(payment_id, row.date, row.kind, row.amount_cents, waits_for=waits_for)
