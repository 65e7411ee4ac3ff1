"""The gateway's books: the sandbox's charges, and whatever has become of each since."""

from dataclasses import dataclass, field, replace

from payment_plans.domain.accounts.charge import RefundState
from payment_plans.gateways.sandbox import result_of
from payment_plans.gateways.sandbox_ledger import Book, Entry

UNAUTHORIZED = ("debit_not_authorized", "fraudulent")
"""The codes of the returns that end a consent."""


@dataclass
class Booked:
    """One charge. It also answers for the fields of its entry."""

    payment_id: str
    entry: Entry
    turns: list = field(default_factory=list)
    """(when, result) for each change that came after the token had run its course."""
    refunds: dict = field(default_factory=dict)
    """By reference, which begins with the charge's."""

    def __getattr__(self, name):
        return getattr(self.entry, name)

    def result(self, now):
        """As it stood then, without its refunds."""
        past = (result for at, result in reversed(self.turns) if at < now)
        return next(past, None) or result_of(self.entry, now)

    def answer(self, now):
        latest = self.turns[-1][1] if self.turns else result_of(self.entry, now)
        return replace(latest, refunds=tuple(self.refunds.values()))

    def refunded(self, *states):
        states = states or (RefundState.SUCCEEDED,)
        return [refund.amount_cents for refund in self.refunds.values() if refund.state in states]

    def refundable(self, now):
        standing = sum(self.refunded(RefundState.SUCCEEDED, RefundState.PENDING))
        return self.amount_cents - standing if self.answer(now).outcome == "succeeded" else 0


class Ledger:
    """What `SandboxGateway` needs of one, in memory."""

    def __init__(self):
        self.charges, self._uses = {}, {}
        """By payment id, oldest first."""

    def open(self, payment_id, key=None):
        entries = tuple(charge.entry for charge in self.charges.get(payment_id, ()))
        return Book(payment_id=payment_id, entries=entries), self._uses.get(key)

    def save(self, book, *uses):
        charges = self.charges.setdefault(book.payment_id, [])
        for charge, entry in zip(charges, book.entries, strict=False):
            charge.entry = entry
        charges += [Booked(book.payment_id, entry) for entry in book.entries[len(charges) :]]
        self._uses |= {use.key: use for use in uses}

    def find(self, payment_id, reference):
        return next((c for c in self.charges.get(payment_id, ()) if c.reference == reference), None)
