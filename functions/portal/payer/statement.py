"""The figures on a payer's page, all from the schedule that billing itself follows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from payment_plans.domain.accounts import permission, upcoming_payments
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.payment import Payment, PaymentState
from payment_plans.domain.agreements.plan_states import PlanState
from payment_plans.domain.changes import extra_payments
from payment_plans.domain.scheduling import validation
from payment_plans.domain.scheduling.schedule import Upcoming
from payment_plans.domain.scheduling.terms import FailureBehaviour
from payment_plans.views import terms_text

OPEN_ENDED_ROWS = 4


@dataclass
class Statement:
    account: Account

    @cached_property
    def upcoming(self) -> list[Upcoming]:
        """Someone who is invited to a paused plan must still see what they would pay."""
        account = self.account
        stopped = account.payer.progress.paused or account.plan.suspend_on is not None
        if not (account.consent.accepted and stopped):
            return self._course
        return self._listed(upcoming_payments.upcoming(account.plan, account, account.now))

    @cached_property
    def _course(self) -> list[Upcoming]:
        """As if whatever stops the payer ended now."""
        account = self.account
        since = None if account.payer.progress.paused else account.payer.active_since
        return self._listed(account.schedule.upcoming(account.outlook, since or account.now))

    def _listed(self, rows: Iterator[Upcoming]) -> list[Upcoming]:
        """All of a bounded plan's, since the last may be the largest."""
        return list(islice(rows, None if self.account.plan.terms.bounded else OPEN_ENDED_ROWS))

    @property
    def owed(self) -> list[tuple[Payment, int]]:
        """Each with the amount of its next attempt, fees included."""
        account = self.account
        return [
            (p, permission.next_amount(account, p)) for p in account.owed if not account.to_be_withdrawn(p)
        ]

    @property
    def failed(self) -> list[Payment]:
        stopped = (PaymentState.FAILED, PaymentState.RETURNED)
        return [p for p, _ in self.owed if p.state in stopped and not p.awaits_retry]

    @property
    def paid(self) -> int:
        return self.account.payer.takings.paid + self.account.plan.terms.already_paid_cents

    @property
    def remaining(self) -> int | None:
        """With a setup fee that is still to come, which the plan's own total leaves out."""
        account = self.account
        if not account.plan.terms.bounded:
            return None
        fees = sum(row.own.fees + row.carried.fees for row in self._course)
        return account.remaining + fees + sum(payment.debt.fees for payment in account.owed)

    @property
    def paid_in_full(self) -> bool:
        """The plan may go on for its other payers."""
        return self.remaining == 0 and not self.account.owed

    @property
    def payoff(self) -> int:
        """What one charge now would settle; 0 if none can be made."""
        account, plan = self.account, self.account.plan
        if not (plan.terms.bounded and plan.running and account.consent.accepted and account.instrument):
            return 0
        cents, settling = extra_payments.payable(account), account.credited_extra is not None
        return 0 if settling or validation.unchargeable(cents, plan.limits) else cents

    @cached_property
    def largest(self) -> int:
        """A limit that no agreed payment passes, even with the fees of its last retry."""
        terms = self.account.plan.terms
        amounts = [
            *(row.amount_cents for row in self._course),
            *(p.debt.cents for p in self.account.owed if not p.extra),
        ]
        retried = terms.failure_behaviour is FailureBehaviour.RETRY
        fees = terms.max_retries * terms.failed_payment_fee_cents if retried else 0
        return max(self.account.schedule.regular, *amounts, 0) + fees

    @property
    def limit(self) -> int | None:
        """What may now be taken without asking, in this plan's currency."""
        allowed = self.account.customer.authorization
        if allowed and allowed.enabled and allowed.currency == self.account.plan.terms.currency:
            return allowed.limit_cents
        return None

    @property
    def unlimited(self) -> bool:
        """The plan's own customer is charged as agreed until they set a limit or withdraw."""
        account = self.account
        return account.customer.authorization is None and account.plan.customer_id == account.customer.id

    @property
    def covered(self) -> bool:
        return self.unlimited or (self.limit or 0) >= self.largest

    @property
    def open(self) -> bool:
        return self.account.consent.live and self.account.plan.state is not PlanState.CLOSED

    @property
    def changes(self) -> list[terms_text.Change]:
        """Since the payer last accepted. The merchant answers for a consent that they hold."""
        consent, plan = self.account.consent, self.account.plan
        if consent.held or not consent.accepted or not self.open:
            return []
        last = consent.acceptances[-1]
        return terms_text.changes((last.terms, last.limits), (plan.terms, plan.limits))
