"""What a journal entry adds to the figures of the day on which it happened."""

from datetime import date

from payment_plans.domain.accounts.journal import EntryKind

MOST_DAYS = 62
MOST_MONTHS = 36
_RECEIVED = {
    EntryKind.COLLECTED: 1,
    EntryKind.PAID_OUTSIDE: 1,
    EntryKind.REFUNDED: -1,
    EntryKind.RETURNED: -1,
    EntryKind.REINSTATED: 1,
    EntryKind.WRITTEN_OFF: 0,
}
FIGURES = (*_RECEIVED, "net")


def figures(kind: EntryKind, reverses: EntryKind | None, cents: int) -> dict[str, int]:
    """A reversal lowers the figure that the mistake raised. Money that comes back has a figure of its own."""
    if kind is EntryKind.REVERSED and reverses:
        kind, cents = reverses, -cents
    return {kind: cents, "net": _RECEIVED[kind] * cents}


def period_of(day: date, first: date, last: date) -> str:
    """The day itself, its month or its year, so that no range has more periods than a chart has room for."""
    days = (last - first).days + 1
    return day.isoformat()[: 10 if days <= MOST_DAYS else 7 if days <= MOST_MONTHS * 31 else 4]
