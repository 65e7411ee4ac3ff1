"""The facts on a receipt."""

from dataclasses import dataclass
from datetime import datetime

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.charge import Outcome, RefundState
from payment_plans.domain.accounts.payment import Attempt, Payment, Refund
from payment_plans.domain.errors import NotFound
from payment_plans.domain.money import Debt
from payment_plans.domain.scheduling.terms import InstrumentType
from portal.words import has_receipt, instrument_name


@dataclass(frozen=True)
class Paid:
    at: datetime
    amount: Debt
    method: str
    reference: str | None = None
    returned: bool = False


@dataclass(frozen=True)
class Receipt:
    account: Account
    payment: Payment

    def __post_init__(self) -> None:
        if not has_receipt(self.payment):
            raise NotFound("receipt")

    @property
    def paid(self) -> list[Paid]:
        """Several, if money went back and was paid again."""
        payment = self.payment
        took = [a for a in payment.attempts if a.outcome in (Outcome.SUCCEEDED, Outcome.RETURNED)]
        charges = [
            Paid(a.at, payment.paid_by(a), self._method(a), a.reference, a.outcome is Outcome.RETURNED)
            for a in took
        ]
        direct = Paid(payment.updated_at, payment.debt, "Paid directly")
        return [*charges, direct] if payment.resolution == "marked_paid" else charges

    @property
    def refunds(self) -> list[Refund]:
        return [refund for refund in self.payment.refunds if refund.state is RefundState.SUCCEEDED]

    @property
    def total(self) -> int:
        """What the merchant has kept."""
        returned = {each.reference for each in self.paid if each.returned}
        refunded = sum(r.amount_cents for r in self.refunds if r.charge_reference not in returned)
        return sum(each.amount.cents for each in self.paid if not each.returned) - refunded

    def _method(self, attempt: Attempt) -> str:
        on_file = (i for i in self.account.customer.instruments if i.id == attempt.instrument_id)
        kind = "Card" if attempt.instrument_type is InstrumentType.CARD else "Bank account"
        return next(map(instrument_name, on_file), kind)
