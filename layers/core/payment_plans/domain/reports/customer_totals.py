"""Where one customer stands: on each of their plans, and over them all."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from payment_plans.domain.accounts import upcoming_payments
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.payment import Payment, PaymentState
from payment_plans.domain.agreements.plan_states import PlanState
from payment_plans.domain.reports import forecast
from payment_plans.domain.reports.arrears import in_arrears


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

    @property
    def with_the_bank(self) -> int:
        """Sent and not yet settled. A debit that is sent ahead is still to come, until its day."""
        return sum(p.attempts[-1].amount_cents for p in self._sent if not self._lands_later(p))

    @property
    def _sent(self) -> list[Payment]:
        return [payment for payment in self.account.owed if payment.state is PaymentState.PROCESSING]

    def _lands_later(self, payment: Payment) -> date | None:
        lands = payment.collection_date
        return lands if lands and lands > self.account.plan.terms.today(self.account.now) else None

    def _charges(self) -> Iterator[Coming]:
        account, plan = self.account, self.account.plan
        yield from (Coming(each.date, each.cents) for each in forecast.booked(account))
        for payment in self._sent:
            if lands := self._lands_later(payment):
                yield Coming(lands, payment.attempts[-1].amount_cents)
        if account.consent.accepted and plan.state is not PlanState.PENDING:
            first = None
            for row in upcoming_payments.upcoming(plan, account, account.now):
                first = first or max(row.date, forecast.held_until(account))
                if row.date > first:
                    return
                yield Coming(first, row.amount_cents)


@dataclass(frozen=True)
class CustomerTotals:
    currency: str
    paid: int
    overdue: int
    overdue_fees: int
    """The part of that which `remaining` leaves out."""
    with_the_bank: int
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
        overdue_fees=sum(payment.debt.fees for payer in payers for payment in payer.late),
        with_the_bank=sum(payer.with_the_bank for payer in payers),
        remaining=sum(payer.remaining for payer in payers),
        overpaid=sum(payer.account.balance.overpaid for payer in payers),
        coming=_first_day(payer.coming for payer in payers if payer.coming),
    )


def _first_day(charges: Iterable[Coming]) -> Coming | None:
    listed = list(charges)
    day = min((charge.date for charge in listed), default=None)
    return Coming(day, sum(charge.cents for charge in listed if charge.date == day)) if day else None
