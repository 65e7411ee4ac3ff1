"""Every movement of money. Billing writes the journal and never reads it."""

from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from payment_plans.domain.entity import Entity, Value
from payment_plans.domain.ids import PayerKey, split_payment_id
from payment_plans.domain.money import Debt
from payment_plans.domain.totals import MoneyTotals


class EntryKind(StrEnum):
    COLLECTED = "collected"
    PAID_OUTSIDE = "paid_outside"
    REFUNDED = "refunded"
    RETURNED = "returned"
    REINSTATED = "reinstated"
    WRITTEN_OFF = "written_off"
    REVERSED = "reversed"


_TOTALS = {
    EntryKind.COLLECTED: ("collected", 1),
    EntryKind.RETURNED: ("collected", -1),
    EntryKind.REFUNDED: ("refunded", 1),
    EntryKind.REINSTATED: ("refunded", -1),
    EntryKind.PAID_OUTSIDE: ("marked_paid", 1),
    EntryKind.WRITTEN_OFF: ("written_off", 1),
}


class Movement(NamedTuple):
    payment_id: str
    currency: str
    at: datetime
    kind: EntryKind
    amount: Debt
    reverses: EntryKind | None = None

    @property
    def totals(self) -> MoneyTotals:
        """What it adds to the payer's."""
        name, sign = _TOTALS[self.reverses or self.kind]
        return MoneyTotals(**{name: self.amount.cents * (-sign if self.reverses else sign)})


class JournalEntry(Entity):
    """Its id begins with its time, so the table keeps entries in order. It never changes."""

    noun = "journal entry"

    kind: EntryKind
    amount_cents: int
    fee_cents: int = 0
    currency: str
    at: datetime
    payment_id: str
    reverses: EntryKind | None = None

    @classmethod
    def of(cls, movement: Movement, unique: str) -> "JournalEntry":
        """`unique` has 28 characters, and orders the entries of one second."""
        return cls(
            id=f"{first_id_at(movement.at)}{unique}",
            kind=movement.kind,
            amount_cents=movement.amount.cents,
            fee_cents=movement.amount.fees,
            currency=movement.currency,
            at=movement.at,
            payment_id=movement.payment_id,
            reverses=movement.reverses,
        )

    @property
    def paid_cents(self) -> int:
        """What it adds to the money that the payer has parted with."""
        amount = Debt(principal=self.amount_cents)
        return Movement(self.payment_id, self.currency, self.at, self.kind, amount, self.reverses).totals.net

    @property
    def payer_key(self) -> PayerKey:
        parts = split_payment_id(self.payment_id)
        if parts is None:
            raise ValueError(f"malformed payment id {self.payment_id}")
        return parts[0]


def first_id_at(instant: datetime) -> str:
    """It sorts after the id of every earlier entry, and before that of every other."""
    return f"je_{max(0, int(instant.timestamp())):012d}"


class Unbalanced(Value):
    payer_id: str
    cents: int
    currency: str


class Backfill(Entity):
    """A pass over a merchant's customers that journals their payments from before the journal."""

    noun = "journal backfill"

    due_at: datetime | None = None
    """None once the pass is over."""
    after: str | None = None
    complete: bool = False
    """Some pass has reached the end."""
    accounts: int = 0
    unbalanced_count: int = 0
    unbalanced: tuple[Unbalanced, ...] = ()
    """The first of them."""

    @property
    def due(self) -> datetime | None:
        return self.due_at
