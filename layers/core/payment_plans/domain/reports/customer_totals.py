"""Where one customer stands: on each of their plans, and over them all."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from payment_plans.domain.accounts import permission, upcoming_payments
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.payment import Payment, PaymentState
from payment_plans.domain.agreements.plan_states import PlanState
from payment_plans.domain.reports.arrears import in_arrears

_BOOKED = (PaymentState.SCHEDULED, PaymentState.RETRYING)


class Coming(NamedTuple):
    date: date
    cents: int


@dataclass(frozen=True)
class PayerTotals:
    account: Account

    @property
    def currency(self) -> str:
        return self.account.plan.terms.currency

    @property
    def paid(self) -> int:
        """What their journal entries come to, and what they paid before the plan came here."""
        return self.account.payer.takings.net + self.account.plan.terms.already_paid_cents

    @property
    def late(self) -> list[Payment]:
        today = self.account.plan.terms.today(self.account.now)
        return [payment for payment in self.account.owed if in_arrears(payment, today)]

    @property
    def overdue(self) -> int:
        return sum(payment.debt.cents for payment in self.late)

    @cached_property
    def remaining(self) -> int:
        """Of an open-ended plan, only what has fallen due."""
        return self.account.balance.remaining

    @cached_property
    def coming(self) -> Coming | None:
        """The next day on which they are charged, a retry included."""
        return _first_day(self._charges())

    def _charges(self) -> Iterator[Coming]:
        account, plan = self.account, self.account.plan
        for payment in account.owed:
            if payment.state in _BOOKED and not permission.on_hold(account, payment):
                day = plan.terms.today(max(payment.attempt_due_at, account.now))
                yield Coming(day, permission.next_amount(account, payment))
            lands = payment.collection_date if payment.state is PaymentState.PROCESSING else None
            if lands and lands > plan.terms.today(account.now):
                yield Coming(lands, payment.attempts[-1].amount_cents)
        if account.consent.accepted and plan.state is not PlanState.PENDING:
            # Two, as a setup fee can share its day with an installment.
            for row in islice(upcoming_payments.upcoming(plan, account, account.now), 2):
                yield Coming(row.date, row.amount_cents)


@dataclass(frozen=True)
class CustomerTotals:
    currency: str
    paid: int
    overdue: int
    remaining: int
    overpaid: int
    coming: Coming | None


def by_currency(payers: Iterable[PayerTotals]) -> list[CustomerTotals]:
    """An invitation that was never accepted counts for nothing."""
    agreed = [payer for payer in payers if payer.account.payer.has_accepted]
    return [
        _sum(currency, [payer for payer in agreed if payer.currency == currency])
        for currency in sorted({payer.currency for payer in agreed})
    ]


def _sum(currency: str, payers: list[PayerTotals]) -> CustomerTotals:
    return CustomerTotals(
        currency,
        paid=sum(payer.paid for payer in payers),
        overdue=sum(payer.overdue for payer in payers),
        remaining=sum(payer.remaining for payer in payers),
        overpaid=sum(payer.account.balance.overpaid for payer in payers),
        coming=_first_day(payer.coming for payer in payers if payer.coming),
    )


def _first_day(charges: Iterable[Coming]) -> Coming | None:
    listed = list(charges)
    day = min((charge.date for charge in listed), default=None)
    return Coming(day, sum(charge.cents for charge in listed if charge.date == day)) if day else None
