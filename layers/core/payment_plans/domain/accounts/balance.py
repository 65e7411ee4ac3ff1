"""The equation that holds for each payer after every commit, in principal:

    agreed = settled + forgiven + open + to come - overpaid

The left side comes from the payer's progress through the terms, and the first three on the right from
their payments. Each is kept by different code, so a mistake in either shows as a `difference`.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Balance:
    agreed: int
    settled: int
    forgiven: int
    open: int
    to_come: int
    overpaid: int

    @classmethod
    def of(cls, *, agreed: int, settled: int, forgiven: int, unpaid: int, unbilled: int) -> "Balance":
        """A negative `unbilled` is credit. It stands against what is `unpaid`, and then is overpaid."""
        owes = unpaid + unbilled
        if owes < 0:
            return cls(agreed, settled, forgiven, open=0, to_come=0, overpaid=-owes)
        if unbilled < 0:
            return cls(agreed, settled, forgiven, open=owes, to_come=0, overpaid=0)
        return cls(agreed, settled, forgiven, open=unpaid, to_come=unbilled, overpaid=0)

    def with_paid_twice(self, cents: int) -> "Balance":
        """The payer did not choose to pay it ahead, so it stands against nothing."""
        return replace(self, settled=self.settled + cents, overpaid=self.overpaid + cents) if cents else self

    @property
    def remaining(self) -> int:
        return self.open + self.to_come

    @property
    def difference(self) -> int:
        """0, unless something is wrong."""
        return self.agreed - (self.settled + self.forgiven + self.open + self.to_come - self.overpaid)
