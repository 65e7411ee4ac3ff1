"""What a payment keeps of the gateway's books: its charges, their disputes, and their refunds."""

from datetime import date, datetime

from payment_plans.domain.accounts.charge import Charge, DisputeState, Outcome, RefundState, Remedy
from payment_plans.domain.accounts.journal import EntryKind
from payment_plans.domain.entity import Value
from payment_plans.domain.money import NOTHING, Debt
from payment_plans.domain.scheduling.terms import InstrumentType


class Dispute(Value):
    reference: str
    at: datetime
    """When we learnt of it."""
    amount_cents: int
    state: DisputeState
    reason: str | None = None

    @property
    def open(self) -> bool:
        return self.state in (DisputeState.INQUIRY, DisputeState.OPEN)


class Turn(Value):
    """Money that moved after an attempt had its outcome, as of when we learnt of it."""

    kind: EntryKind
    at: datetime
    amount_cents: int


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
    """When to ask about it once a later attempt has followed. The payment's is for the latest."""
    remedy: Remedy | None = None
    returned_cents: int | None = None
    """Of one that is returned. None is all of it."""
    reinstated: bool = False
    disputes: tuple[Dispute, ...] = ()
    turns: tuple[Turn, ...] = ()
    revived: bool = False
    """It had failed, and the gateway is trying it again by itself."""
    collect_on: date | None = None
    mandate: str | None = None
    return_url: str | None = None
    action_url: str | None = None
    cancelable: bool = False
    cancel_asked: bool = False
    in_doubt: bool = False
    """Its outcome stayed unknown for so long that a person may settle it."""
    settled_by_hand: datetime | None = None
    """A person did, and the gateway has yet to be heard."""

    @property
    def sent_at(self) -> datetime:
        return self.resent_at or self.at

    @property
    def unsettled(self) -> bool:
        return self.outcome in (Outcome.UNKNOWN, Outcome.PENDING)

    @property
    def took_money(self) -> bool:
        return self.outcome in (Outcome.SUCCEEDED, Outcome.RETURNED)

    @property
    def gone_cents(self) -> int:
        return (self.returned_cents or self.amount_cents) if self.outcome is Outcome.RETURNED else 0

    @property
    def held_cents(self) -> int:
        """Before refunds."""
        return self.amount_cents - self.gone_cents if self.took_money else 0

    def charge(self, payment_id: str, currency: str) -> Charge:
        return Charge(
            payment_id=payment_id,
            attempt=self.number,
            amount_cents=self.amount_cents,
            currency=currency,
            instrument_type=self.instrument_type,
            token=self.token,
            gateway_customer=self.gateway_customer,
            recipient=self.recipient,
            collect_on=self.collect_on,
            mandate=self.mandate,
            return_url=self.return_url,
        )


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
    outside: bool = False
    """It was made at the gateway, so it is followed with its charge and never sent."""
