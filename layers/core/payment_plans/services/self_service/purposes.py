"""What a setup on the gateway's page is for. The gateway keeps it as text, so it holds no secret."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.agreements.customer import Customer
from payment_plans.services.aliases import digest

MOST_CURRENCIES = 6
"""A gateway keeps 200 characters. A sum that is left out counts as nothing."""


@dataclass(frozen=True)
class Purpose:
    plan_id: str | None
    """None for the customer's own page."""
    choice: str
    """A hash of how they paid when it began, and for a plan of its link. It tells that either has changed."""
    shown: Mapping[str, int]
    """What the page said would be charged at once, by currency."""

    @classmethod
    def for_plan(cls, account: Account, shown_cents: int) -> "Purpose":
        pin, link = account.choice.pin, account.consent.link
        choice = _hash(account.customer, link, (pin and pin.payment_instrument_id) or "")
        return cls(account.plan.id, choice, {account.plan.terms.currency: shown_cents})

    @classmethod
    def for_all_plans(cls, customer: Customer, shown: Mapping[str, int]) -> "Purpose":
        return cls(None, _hash(customer), shown)

    @classmethod
    def read(cls, text: str) -> "Purpose | None":
        match = re.fullmatch("(?:all|(pp_[0-9a-z]{26})) ([0-9a-f]{16}) ?(.*)", text)
        return match and cls(match[1], match[2], read_sums(match[3]))

    def __str__(self) -> str:
        sums = write_sums(dict(list(self.shown.items())[:MOST_CURRENCIES]))
        return f"{self.plan_id or 'all'} {self.choice} {sums}".rstrip()


def write_sums(sums: Mapping[str, int]) -> str:
    return " ".join(f"{currency}:{cents}" for currency, cents in sums.items())


def read_sums(text: str) -> dict[str, int]:
    return {currency: int(cents) for currency, cents in re.findall("([A-Z]{3}):([0-9]{1,15})", text)}


def _hash(customer: Customer, *more: str) -> str:
    return digest(customer.id, str(customer.default_revision), *more)[:16]
