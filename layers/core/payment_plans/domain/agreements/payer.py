"""One customer on one plan. It outlives any single consent."""

from datetime import date, datetime
from enum import StrEnum

from payment_plans.domain.entity import Entity, Value
from payment_plans.domain.ids import PayerKey
from payment_plans.domain.scheduling.progress import NOT_STARTED, Progress
from payment_plans.domain.totals import MoneyTotals, Totals

ALL_JOURNALED = 10_000_000
"""Past every sequence number."""


class Suspension(Value):
    default_revision: int
    """A default instrument newer than this lifts it."""


class Cause(StrEnum):
    TRIAL_ENDING = "trial_ending"
    LARGER_AMOUNT = "larger_amount"


class Reminder(Value):
    """Advance word of a payment that does not exist yet."""

    cause: Cause
    sequence: int
    date: date
    process_at: datetime
    amount_cents: int
    currency: str


class Payer(Entity):
    noun = "payer"

    consent_id: str
    progress: Progress = NOT_STARTED
    has_accepted: bool = False
    active_since: datetime | None = None
    seen_move: int = 0
    plan_running: bool = False
    """As of `seen_move`."""
    suspension: Suspension | None = None
    declines: int = 0
    """In a row."""
    round: int = 0
    """Rises when a suspension is lifted; failed payments of earlier rounds are then tried."""
    epoch: int = 0
    """Rises at a stop that cancels; open payments of earlier epochs are then withdrawn."""
    consent_ended_in: int = 0
    """The epoch that began when a consent last ended."""
    owed: tuple[int, ...] = ()
    """The sequence numbers of the payments still owed, oldest first."""
    extras: int = 0
    reminders: tuple[Reminder, ...] = ()
    takings: MoneyTotals = MoneyTotals()
    settled: int = 0
    forgiven: int = 0
    """With `settled`, the principal of the journaled payments that are no longer open."""
    covered_unchargeable: int = 0
    """What credit has covered of debts that nothing may charge unasked, in case it is reversed."""
    journaled_through: int = -1
    """Later sequence numbers may be payments from before the journal, unless they are marked `journaled`."""
    tally: Totals | None = None
    """Kept only on a plan with several payers; a sole payer's tally is the plan's."""
    due_at: datetime | None = None

    @property
    def key(self) -> PayerKey:
        return PayerKey.parse(self.id)

    @property
    def due(self) -> datetime | None:
        return self.due_at
