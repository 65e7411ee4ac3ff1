"""What the card networks and each bank debit scheme allow. `docs/rules.md` has the sources."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from payment_plans.domain.scheduling.business_days import BusinessDays, roll
from payment_plans.domain.scheduling.calendar import DAY
from payment_plans.domain.scheduling.terms import InstrumentType


class Cap(NamedTuple):
    """For one instrument, over all its plans."""

    most: int
    window: timedelta
    of_retries: bool
    """It counts all retries. Otherwise it counts declines, and holds first attempts too."""


@dataclass(frozen=True)
class Scheme:
    name: str
    notice_days: int
    working_days: BusinessDays | None = None
    """The calendar by which the notice period is counted, if not every day counts."""
    first_debit_needs_notice: bool = False
    identical_retries: bool = False
    """A debt is debited again only for the same amount, and within `most_debits` and `oldest`."""
    most_debits: int | None = None
    oldest: relativedelta | None = None
    caps: tuple[Cap, ...] = ()

    def first_day_after_notice(self, told_on: date, days: int | None) -> date:
        days = self.notice_days if days is None else days
        if self.working_days is None:
            return told_on + days * DAY
        for _ in range(days):
            told_on = roll(told_on + DAY, self.working_days)
        return told_on

    def last_day_for_notice(self, collected_on: date, days: int | None) -> date:
        day = collected_on - (self.notice_days if days is None else days) * DAY
        while self.first_day_after_notice(day, days) > collected_on:
            day -= DAY
        return day


CARD = Scheme("card", 10, caps=(Cap(10, timedelta(hours=24), False), Cap(20, timedelta(days=30), True)))
ACH = Scheme("ACH", 10, identical_retries=True, most_debits=3, oldest=relativedelta(days=180))
BANK_DEBITS = {
    "USD": ACH,
    "GBP": Scheme(
        "Bacs",
        10,
        BusinessDays.UK,
        first_debit_needs_notice=True,
        identical_retries=True,
        oldest=relativedelta(months=1),
    ),
    "CAD": Scheme(
        "PAD",
        10,
        first_debit_needs_notice=True,
        identical_retries=True,
        most_debits=2,
        oldest=relativedelta(days=30),
    ),
    "EUR": Scheme("SEPA", 14),
    "AUD": Scheme("BECS", 14),
    "NZD": Scheme("BECS", 10),
}
OTHER_BANK_DEBIT = Scheme("bank debit", 14)
WAIT_CODES = {
    "24": timedelta(hours=1),
    **{str(code): timedelta(days=days) for code, days in enumerate((1, 2, 4, 6, 8, 10), start=25)},
}
"""Mastercard's advice on how long to leave a card before a retry."""


def scheme_of(kind: InstrumentType | None, us_bank: bool, currency: str) -> Scheme:
    if kind is not InstrumentType.BANK_DEBIT:
        return CARD
    return ACH if us_bank else BANK_DEBITS.get(currency, OTHER_BANK_DEBIT)
