"""One payment, from the moment that it falls due. The API calls it a payment intent."""

from datetime import date, datetime
from enum import StrEnum

from payment_plans.domain.accounts.charge import Charge, Outcome, RefundState
from payment_plans.domain.actor import Deed
from payment_plans.domain.agreements.payer import Debited
from payment_plans.domain.entity import Entity, Value, earliest
from payment_plans.domain.ids import PayerKey, split_payment_id
from payment_plans.domain.money import NOTHING, Debt
from payment_plans.domain.scheduling.schedule import Kind, Origin, kind_of
from payment_plans.domain.scheduling.terms import InstrumentType

MAX_ATTEMPTS = 100


class PaymentState(StrEnum):
    SCHEDULED = "scheduled"
    REQUIRES_APPROVAL = "requires_approval"
    RETRYING = "retrying"
    PROCESSING = "processing"
    FAILED = "failed"
    SUCCEEDED = "succeeded"
    RETURNED = "returned"
    CANCELED = "canceled"


class Resolution(StrEnum):
    """Why a payment is no longer owed."""

    COLLECTED = "collected"
    MARKED_PAID = "marked_paid"
    FORGIVEN = "forgiven"
    WITHDRAWN = "withdrawn"
    WRITTEN_OFF = "written_off"
    MOVED_TO_END = "moved_to_end"
    JOINED_NEXT = "joined_next"
    COVERED = "covered_by_extra_payment"
    DROPPED = "dropped"
    """An extra payment that was not collected. The schedule goes on as before."""
    REVERSED = "reversed"
    """An outside payment that was recorded by mistake."""


class Obstacle(StrEnum):
    """Why a payment waits for the payer."""

    NO_INSTRUMENT = "no_instrument"
    NOT_AUTHORIZED = "not_authorized"
    BEYOND_ACCEPTED_TERMS = "beyond_accepted_terms"
    BANK_RETRY_LIMIT = "bank_retry_limit"
    NOTICE_PERIOD = "notice_period"


class Attempt(Value):
    number: int
    at: datetime
    amount_cents: int
    instrument_id: str
    token: str
    instrument_type: InstrumentType = InstrumentType.CARD
    us_bank: bool = False
    gateway_customer: str | None = None
    recipient: str | None = None
    default_revision: int = 0
    resent_at: datetime | None = None
    outcome: Outcome = Outcome.UNKNOWN
    code: str | None = None
    hard: bool = False
    reference: str | None = None
    principal: int | None = None
    """What it paid toward the plan, once it has succeeded. The rest is fees."""
    check_at: datetime | None = None
    """When to ask about a success that a later attempt has followed. The payment's is for the latest."""

    @property
    def sent_at(self) -> datetime:
        return self.resent_at or self.at


class Refund(Value):
    at: datetime
    amount_cents: int
    charge_reference: str
    state: RefundState = RefundState.PENDING
    reference: str | None = None
    code: str | None = None
    check_at: datetime | None = None
    owed_again: bool = False
    overpaid_cents: int = 0
    owed: Debt = NOTHING
    """With `overpaid_cents`, what its success did to the balance, in case it fails after all."""


class Approval(Value):
    at: datetime
    amount_cents: int
    after_attempts: int = 0


class Extra(Value):
    """Marks a payment outside the schedule."""

    number: int
    offered: bool = True
    """Not collected yet, so nobody owes it. Once collected it is a payment like any other."""
    credited: bool = False
    """Its amount has been taken off the end of the plan."""


class Payment(Entity):
    noun = "payment intent"

    order: str = ""
    """Places it in lists, as its id does not tell when it was created."""
    date: date
    process_at: datetime
    currency: str
    own: Debt
    carried: Debt = NOTHING
    kept: Debt = NOTHING
    """The part that stays paid, when the rest is owed again."""
    origin: Origin = Origin.REGULAR
    extra: Extra | None = None
    state: PaymentState = PaymentState.SCHEDULED
    resolution: Resolution | None = None
    obstacle: Obstacle | None = None
    approval: Approval | None = None
    beyond_terms_at: int | None = None
    """The revision of the terms that made it more than the payer had accepted."""
    attempts: tuple[Attempt, ...] = ()
    refunds: tuple[Refund, ...] = ()
    deeds: tuple[Deed, ...] = ()
    """Of all but the engine."""
    next_attempt_at: datetime | None = None
    retries: int = 0
    """Declines in this round, and so the number of fees on the next attempt."""
    by_hand: bool = False
    """One attempt that the merchant asked for, outside any round."""
    round: int = 0
    epoch: int = 0
    check_at: datetime | None = None
    put_off: int = 0
    """Claims in a row that were taken back, as the gateway would not hear them."""
    awaits_retry: bool = False
    """The merchant made it owed again, so nothing but their `retry` charges it."""
    needs_notice: bool = False
    """It is larger, earlier or more than the payer has been told of for the notice period."""
    told_at: datetime | None = None
    """When they were first told of its amount."""
    debited: Debited | None = None
    """The same debt's, under an earlier payment."""
    room_at: datetime | None = None
    """When the card networks next allow an attempt, if not yet."""
    journaled: bool = False
    """Set only past the payer's `journaled_through`."""

    @property
    def due(self) -> datetime | None:
        return earliest(
            self.check_at, *(a.check_at for a in self.attempts), *(r.check_at for r in self.refunds)
        )

    @property
    def payer_key(self) -> PayerKey:
        return self._parts[0]

    @property
    def sequence(self) -> int:
        return self._parts[1]

    @property
    def _parts(self) -> tuple[PayerKey, int]:
        parts = split_payment_id(self.id)
        if parts is None:
            raise ValueError(f"malformed payment id {self.id}")
        return parts

    @property
    def kind(self) -> Kind:
        return Kind.EXTRA if self.extra else kind_of(self.own)

    @property
    def extra_number(self) -> int:
        return self.extra.number if self.extra else 0

    @property
    def offered(self) -> bool:
        return self.extra is not None and self.extra.offered

    @property
    def credited(self) -> bool:
        return self.extra is not None and self.extra.credited

    @property
    def amount(self) -> Debt:
        return self.own + self.carried

    @property
    def debt(self) -> Debt:
        """What is owed on it, or last was."""
        return self.amount - self.kept if self.kept.cents else self.amount

    @property
    def owed(self) -> bool:
        return self.resolution is None

    @property
    def disputed(self) -> bool:
        """It came back as unauthorized, so it is never tried again."""
        return any(a.outcome is Outcome.RETURNED and a.hard for a in self.attempts)

    @property
    def never_charged_unasked(self) -> bool:
        return self.disputed or self.awaits_retry

    @property
    def debt_may_grow(self) -> bool:
        """A refund that is owed again has yet to settle, so no attempt may fix the amount."""
        return any(refund.owed_again and refund.state is RefundState.PENDING for refund in self.refunds)

    @property
    def collected_cents(self) -> int:
        return sum(a.amount_cents for a in self.attempts if a.outcome is Outcome.SUCCEEDED)

    @property
    def refunded_cents(self) -> int:
        return sum(r.amount_cents for r in self.refunds if r.state is RefundState.SUCCEEDED)

    @property
    def charge(self) -> Charge:
        """The request of the latest attempt."""
        attempt = self.attempts[-1]
        return Charge(
            payment_id=self.id,
            attempt=attempt.number,
            amount_cents=attempt.amount_cents,
            currency=self.currency,
            instrument_type=attempt.instrument_type,
            token=attempt.token,
            gateway_customer=attempt.gateway_customer,
            recipient=attempt.recipient,
        )

    @property
    def attempt_due_at(self) -> datetime:
        booked = self.next_attempt_at or self.process_at
        return max(booked, self.room_at) if self.room_at else booked

    def paid_by(self, attempt: Attempt) -> Debt:
        principal = self.amount.principal if attempt.principal is None else attempt.principal
        principal = min(principal, attempt.amount_cents)
        return Debt(principal=principal, fees=attempt.amount_cents - principal)

    def amend_attempt(self, **changes: object) -> None:
        self.attempts = (*self.attempts[:-1], self.attempts[-1].but(**changes))

    def replace_attempt(self, old: Attempt, new: Attempt) -> None:
        self.attempts = tuple(new if attempt is old else attempt for attempt in self.attempts)

    def enter(self, state: PaymentState, next_attempt_at: datetime | None = None) -> None:
        self.state, self.next_attempt_at, self.obstacle, self.room_at = state, next_attempt_at, None, None
