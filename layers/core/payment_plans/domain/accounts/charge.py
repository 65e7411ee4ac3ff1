"""What we ask of a gateway, and what it can answer."""

from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum

from payment_plans.domain.scheduling.terms import InstrumentType

CANCELED = "canceled"
"""The code of a declined result for a charge that was canceled at the gateway, by us or anyone."""
NO_TRACE = "not_at_gateway"
"""That of an attempt which a person took for a success, and of which the gateway knows nothing."""


class Outcome(StrEnum):
    UNKNOWN = "unknown"
    PENDING = "pending"
    SUCCEEDED = "succeeded"
    DECLINED = "declined"
    RETURNED = "returned"
    NOT_SENT = "not_sent"
    """It never reached the bank: the gateway never got it, or we called it back in time."""


class Remedy(StrEnum):
    """What must happen after a decline or a return, where waiting is not enough."""

    AUTHENTICATION = "authentication"
    """The payer must be present. The instrument stays usable."""
    ANOTHER_INSTRUMENT = "another_instrument"
    """For this payment alone."""
    DECISION = "decision"
    """Someone stopped it at the gateway, so only a person has it tried again."""
    MANDATE = "mandate"
    """With `hard`: the instrument is usable again once it has a mandate."""
    AGREEMENT = "agreement"
    """Fraud was reported, so every plan on this instrument waits for the payer."""


class DisputeState(StrEnum):
    INQUIRY = "inquiry"
    """A question that has taken no money."""
    OPEN = "open"
    WON = "won"
    """Also an inquiry that closed."""
    LOST = "lost"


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
    collect_on: date | None = None
    """For an instrument with a lead time: the day on which it should land, or else as soon as it can."""
    mandate: str | None = None
    return_url: str | None = None
    """The payer is present, and comes back here if the gateway has them authenticate."""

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
class DisputeFacts:
    reference: str
    amount_cents: int
    state: DisputeState
    reason: str | None = None


@dataclass(frozen=True)
class RefundFacts:
    reference: str
    amount_cents: int
    state: RefundState
    number: int | None = None
    """Ours, if we made it."""
    code: str | None = None


@dataclass(frozen=True)
class Result:
    """Where one attempt stands at the gateway: pending, succeeded, declined or returned.

    It is believed whatever was recorded before, so it must never be older than the call that gave it.
    """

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
    remedy: Remedy | None = None
    returned_cents: int | None = None
    """Returned: how much the bank holds back, if not all. Once it holds none, the outcome is a success."""
    disputes: tuple[DisputeFacts, ...] = ()
    refunds: tuple[RefundFacts, ...] = ()
    """All of this charge's, whoever made them. `check_at` must come soon while one is pending."""
    collect_on: date | None = None
    """The day on which the gateway collects it."""
    cancelable: bool = False
    """Pending: `cancel` may still stop it."""
    action_url: str | None = None
    """Pending: the page on which the payer, who is present, must authenticate."""
    awaits_payer: bool = False
    """Pending: nothing moves unless the payer acts. `charge` must close it before another attempt."""

    @property
    def held_cents(self) -> int:
        """Before refunds."""
        if self.outcome is Outcome.RETURNED:
            return max(0, self.amount_cents - (self.returned_cents or self.amount_cents))
        return self.amount_cents if self.outcome is Outcome.SUCCEEDED else 0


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
