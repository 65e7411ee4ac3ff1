"""What we ask of a gateway, and what it can answer."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from payment_plans.domain.scheduling.terms import InstrumentType


class Outcome(StrEnum):
    UNKNOWN = "unknown"
    PENDING = "pending"
    SUCCEEDED = "succeeded"
    DECLINED = "declined"
    RETURNED = "returned"
    NOT_SENT = "not_sent"
    """The gateway never got it, and by the time we knew, it could no longer be sent."""


class RefundState(StrEnum):
    PENDING = "pending"
    SUCCEEDED = "succeeded"
    FAILED = "failed"


@dataclass(frozen=True)
class Charge:
    """One attempt at one payment. Sent again, it is the same to the letter."""

    payment_id: str
    attempt: int
    amount_cents: int
    currency: str
    instrument_type: InstrumentType
    token: str
    gateway_customer: str | None = None
    recipient: str | None = None

    @property
    def key(self) -> str:
        return f"{self.payment_id}:{self.attempt}"


@dataclass(frozen=True)
class Lookup:
    """Asks for every charge of a payment, also those of which the table knows nothing."""

    payment_id: str
    since: datetime
    """No charge of this payment is older."""
    gateway_customers: tuple[str, ...] = ()
    reference: str | None = None
    """Set when only this charge is asked about. The gateway may then leave out the others."""
    sent_at: datetime | None = None
    """When that charge was sent."""


@dataclass(frozen=True)
class Result:
    """Where one attempt stands at the gateway: pending, succeeded, declined or returned."""

    attempt: int
    outcome: Outcome
    amount_cents: int
    reference: str | None = None
    code: str | None = None
    hard: bool = False
    """Declined: never try this instrument again. Returned: the payer says it was unauthorized."""
    check_at: datetime | None = None
    """When to ask again: while it is pending, and for as long as a success can be returned."""
    advice: str | None = None
    """Declined: the card network's code for when to try again."""


@dataclass(frozen=True)
class RefundOrder:
    payment_id: str
    number: int
    charge_reference: str
    amount_cents: int
    currency: str
    booked_at: datetime | None = None
    reference: str | None = None
    """The gateway's own id for it, once it is known to have been made."""

    @property
    def key(self) -> str:
        return f"{self.payment_id}:refund:{self.number}"


@dataclass(frozen=True)
class RefundResult:
    state: RefundState
    amount_cents: int
    reference: str | None = None
    code: str | None = None
    check_at: datetime | None = None
    """When to ask again: while it is pending, and for as long as a success can still fail."""
