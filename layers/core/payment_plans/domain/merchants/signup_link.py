"""A public link that sells a template's plan, and a sign-up on its way from there to a plan."""

from datetime import date, datetime, timedelta
from enum import StrEnum
from hashlib import sha256
from typing import Any, NamedTuple

from payment_plans.domain.agreements.consent import Evidence
from payment_plans.domain.entity import EPOCH, Entity, Value
from payment_plans.domain.errors import Conflict, Sentence, TooManyRequests
from payment_plans.domain.money import Limits
from payment_plans.domain.scheduling.terms import Terms

SIGNUP_LASTS = timedelta(days=3)
"""Long enough for the daily sweep to find a gateway event that never came."""
VERIFIED_WITHIN = timedelta(days=14)
"""For a bank account that has been entered, and waits for its micro-deposits."""


class Closure(StrEnum):
    """Why a link takes no sign-up, or one that was begun cannot be finished."""

    DISABLED = "disabled"
    EXPIRED = "expired"
    FULL = "full"
    UNAVAILABLE = "unavailable"
    """The template is disabled, or no longer gives a plan that could be billed."""
    LAPSED = "lapsed"


class Closed(Conflict):
    def __init__(self, closure: Closure) -> None:
        super().__init__(f"This sign-up is not possible: {closure}.")
        self.closure = closure


class AmountRange(Value):
    min_cents: int
    max_cents: int


class SignupLink(Entity):
    noun = "sign-up link"

    template_id: str
    code: str
    """The end of its address: the merchant's id and its own."""
    amount_range: AmountRange | None = None
    count_choices: tuple[int, ...] | None = None
    max_signups: int | None = None
    expires_on: date | None = None
    ends_at: datetime | None = None
    """The end of that day, in the merchant's zone."""
    enabled: bool = True
    signups: int = 0
    """Those that became plans. One that is only begun holds no place, or a stranger could hold them all."""

    def closure(self, at: datetime) -> Closure | None:
        if not self.enabled:
            return Closure.DISABLED
        if self.ends_at and at >= self.ends_at:
            return Closure.EXPIRED
        return Closure.FULL if self.max_signups and self.signups >= self.max_signups else None

    def require_open(self, at: datetime) -> None:
        if closure := self.closure(at):
            raise Closed(closure)


class Application(Value):
    """What a visitor typed, was shown and agreed to."""

    name: str
    email: str
    fields: dict[str, Any]
    """The template as it then was, with their choices."""
    terms: Terms
    limits: Limits
    evidence: Evidence
    agreement_text: str | None = None


class Signup(Entity):
    """Its id is that of the customer whom it will become, since a gateway's event names that."""

    noun = "sign-up"

    link_id: str
    template_id: str
    secret_hash: str
    today_cents: int = 0
    """What the page said would be charged at once."""
    application: Application | None = None
    """It goes with the commit that makes the customer, or else on refusal, expiry or erasure."""
    closure: Closure | None = None
    """Why it was refused. That holds even if the link opens again."""
    plan_id: str | None = None
    payer_link: str | None = None
    good_until: datetime
    """On the billing clock."""
    expires_at: datetime
    """When the table may drop the row."""

    @property
    def due(self) -> datetime | None:
        """The table's own expiry promises no day."""
        return self.good_until if self.application else None


def address_key(email: str) -> str:
    """By which an erasure finds the sign-ups that its customer began and abandoned."""
    return sha256(email.lower().encode(errors="replace")).hexdigest()


class Rate(NamedTuple):
    name: str
    most: int
    hours: int


FROM_A_NETWORK = Rate("network", 20, 1)
FOR_AN_ADDRESS = Rate("address", 5, 24)
ON_A_LINK = Rate("link", 300, 1)
GATEWAY_PAGES = Rate("pages", 5, 24)
"""For one sign-up, and for the customer whom it becomes: anyone can be one."""


class SignupCount(Entity):
    """What has been counted toward one rate, since the first of them."""

    noun = "count of sign-ups"

    count: int = 0
    until: datetime = EPOCH
    expires_at: datetime = EPOCH

    def add(self, rate: Rate, now: datetime) -> None:
        if now >= self.until:
            self.count, self.until = 0, now + timedelta(hours=rate.hours)
        if self.count >= rate.most:
            raise TooManyRequests(Sentence("That has been tried too often. Please try again later."))
        self.count += 1
