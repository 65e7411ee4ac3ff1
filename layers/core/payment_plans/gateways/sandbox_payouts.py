"""The sandbox gateway's payouts: what moved on one UTC day arrives on the next, less fees."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import islice

from payment_plans.domain.accounts.charge import Outcome, Result
from payment_plans.gateways.port import Payout, PayoutLine, PayoutLineKind, PayoutPage
from payment_plans.gateways.sandbox_ledger import Book, Entry, Ledger

FEE_PERCENT = 2
PAGE = 100
LINES_REMEMBERED = 2000
"""The ledger has no index by day. A small one is read once, and a larger one once for each payout."""

_Key = tuple[date, str]
"""A payout's day and currency."""
_ResultOf = Callable[[Entry, datetime], Result]


@dataclass(frozen=True)
class SandboxPayouts:
    ledger: Ledger
    now: Callable[[], datetime]
    result_of: _ResultOf
    _remembered: dict[_Key, list[PayoutLine]] = field(default_factory=dict, init=False)

    def payouts(self, first: date, last: date) -> Iterator[Payout]:
        sums, lines, count = Counter[_Key](), defaultdict[_Key, list[PayoutLine]](list), 0
        for key, line in self._lines():
            if first <= key[0] <= min(last, self.now().date()):
                sums[key] += line.amount_cents - line.fee_cents
                if (count := count + 1) <= LINES_REMEMBERED:
                    lines[key].append(line)
        self._remembered.update(lines if count <= LINES_REMEMBERED else {})
        for (day, currency), cents in sums.items():
            yield Payout(f"po_{day:%Y%m%d}_{currency.lower()}", day, currency, cents, "paid")

    def payout_lines(self, payout: Payout, cursor: str | None) -> PayoutPage | None:
        """The cursor is a payment's id, and how many of its lines in this payout are done."""
        key, (start, _, done) = (payout.arrives_on, payout.currency), (cursor or "").partition(" ")
        every = self._remembered.get(key) or (line for at, line in self._lines(start) if at == key)
        skipped = int(done or 0)
        lines = list(islice((x for x in every if str(x.payment_id) >= start), skipped, skipped + PAGE + 1))
        if len(lines) <= PAGE:
            return PayoutPage(lines)
        following = lines.pop().payment_id
        given = sum(line.payment_id == following for line in lines) + (skipped if following == start else 0)
        return PayoutPage(lines, f"{following} {given}")

    def _lines(self, start: str = "") -> Iterator[tuple[_Key, PayoutLine]]:
        for book in self.ledger.books(start):
            for entry in book.entries:
                for at, line in _movements(book, entry, self.now(), self.result_of):
                    yield (at.date() + timedelta(days=1), entry.currency), line


def _movements(
    book: Book, entry: Entry, now: datetime, result_of: _ResultOf
) -> Iterator[tuple[datetime, PayoutLine]]:
    def line(kind: PayoutLineKind, cents: int, fee: int = 0) -> PayoutLine:
        return PayoutLine(entry.reference, kind, cents, fee, book.payment_id)

    at: datetime | None = entry.at
    before, cents = Outcome.PENDING, entry.amount_cents
    while at and at <= now:  # Each result says when the next one comes.
        result = result_of(entry, at)
        if (before, result.outcome) == (Outcome.PENDING, Outcome.SUCCEEDED):
            yield at, line(PayoutLineKind.CHARGE, cents, cents * FEE_PERCENT // 100)
        elif (before, result.outcome) == (Outcome.SUCCEEDED, Outcome.RETURNED):
            yield at, line(PayoutLineKind.RETURN, -cents)
        elif (before, result.outcome) == (Outcome.RETURNED, Outcome.SUCCEEDED):
            yield at, line(PayoutLineKind.REINSTATEMENT, cents)
        before, at = result.outcome, result.check_at
    for number, refunded in entry.refunds.items():
        yield entry.refunded_at.get(number, entry.at), line(PayoutLineKind.REFUND, -refunded)
