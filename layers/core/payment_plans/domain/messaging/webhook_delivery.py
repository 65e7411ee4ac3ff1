"""One event on its way to one endpoint: rounds of a few tries, with growing gaps between."""

from datetime import datetime, timedelta
from enum import StrEnum

from payment_plans.domain.entity import Entity, Value
from payment_plans.domain.errors import Conflict
from payment_plans.domain.event_types import EventType
from payment_plans.domain.ids import split_delivery_id
from payment_plans.domain.topics import Topic

TRIES_PER_ROUND = 3
GAPS = tuple(timedelta(hours=hours) for hours in (1 / 12, 1 / 2, 2, 5, 10, 14, 20, 24))
JITTER = 0.1
ATTEMPTS_KEPT = 50
SENT = 200
"""Of a notice. One that was no longer needed succeeds with 204."""


class DeliveryState(StrEnum):
    PENDING = "pending"
    SUCCEEDED = "succeeded"
    FAILED = "failed"


class Setback(StrEnum):
    """What becomes known of an email after it was taken."""

    PERMANENT_BOUNCE = "permanent_bounce"
    TRANSIENT_BOUNCE = "transient_bounce"
    COMPLAINT = "complaint"
    SUPPRESSED = "suppressed"
    REJECTED = "rejected"


_REASONS = {
    Setback.PERMANENT_BOUNCE: "The email bounced: the address takes no mail.",
    Setback.TRANSIENT_BOUNCE: "The email bounced, as from a full mailbox. A replay may get through.",
    Setback.COMPLAINT: "The payer reported the email as spam.",
    Setback.SUPPRESSED: "SES held the email back, after an earlier complaint from the address.",
    Setback.REJECTED: "SES took the email, and then rejected its content.",
}


class DeliveryAttempt(Value):
    at: datetime
    status_code: int | None = None
    error: str | None = None
    replay: int = 0
    """How often the delivery had been replayed."""
    refused: bool = False
    setback: Setback | None = None

    @property
    def succeeded(self) -> bool:
        return self.status_code is not None and 200 <= self.status_code < 300


class Delivery(Entity):
    noun = "webhook delivery"

    event_type: EventType
    topic: Topic | None = None
    state: DeliveryState = DeliveryState.PENDING
    attempts: tuple[DeliveryAttempt, ...] = ()
    round: int = 0
    tries: int = 0
    round_at: datetime | None = None
    replays: int = 0
    dismissed: bool = False
    """It has failed, and a person has said that it needs nothing more."""

    @property
    def event_id(self) -> str:
        return split_delivery_id(self.id)[0]

    @property
    def endpoint_id(self) -> str:
        return split_delivery_id(self.id)[1]

    @property
    def due(self) -> datetime | None:
        return self.round_at

    @property
    def was_refused(self) -> bool:
        return any(attempt.refused for attempt in self._attempts_of(self.replays))

    def lost(self, replay: int) -> bool:
        """An email that drew a complaint did arrive."""
        return bool(self.setbacks(replay) - {Setback.COMPLAINT})

    def sent_again_at(self, replay: int) -> datetime | None:
        later = (a for a in self.attempts if a.replay > replay and not self.lost(a.replay))
        return next((attempt.at for attempt in later if attempt.status_code == SENT), None)

    def sent_at(self, replay: int) -> datetime | None:
        return next((a.at for a in self._attempts_of(replay) if a.status_code == SENT), None)

    def setbacks(self, replay: int) -> set[Setback]:
        return {attempt.setback for attempt in self._attempts_of(replay) if attempt.setback}

    def in_round(self, now: datetime) -> bool:
        return self.round_at is not None and self.round_at <= now

    def note(self, attempt: DeliveryAttempt) -> None:
        """A setback may be known before the sending that it follows, and has the last word."""
        self._keep(attempt)
        if attempt.replay == self.replays and not self.setbacks(self.replays):
            self.tries += 1
            if attempt.succeeded:
                self.state, self.round_at = DeliveryState.SUCCEEDED, None

    def note_setback(self, setback: Setback, replay: int, now: datetime) -> bool:
        """False if it is known already. One from before the latest replay does not fail that."""
        if setback in self.setbacks(replay) or not 0 <= replay <= self.replays:
            return False
        self._keep(DeliveryAttempt(at=now, error=_REASONS[setback], replay=replay, setback=setback))
        if replay == self.replays:
            self.give_up()
        return True

    def end_round(self, now: datetime, chance: float, at_least: timedelta = timedelta()) -> None:
        """`chance`, from 0 to 1, spreads out the retries of deliveries that failed together."""
        if self.round >= len(GAPS):
            self.give_up()
            return
        gap = max(GAPS[self.round] * (1 + JITTER * (2 * chance - 1)), min(at_least, GAPS[-1]))
        self.round_at = (now + gap).replace(microsecond=0)
        self.round, self.tries = self.round + 1, 0

    def put_off(self, until: datetime) -> None:
        self.round_at, self.tries = until, 0

    def give_up(self) -> None:
        self.state, self.round_at = DeliveryState.FAILED, None

    def replay(self, now: datetime, endpoint_enabled: bool) -> None:
        if not endpoint_enabled:
            raise Conflict("This delivery's endpoint is disabled or deleted.")
        self.state, self.round_at, self.round, self.tries = DeliveryState.PENDING, now, 0, 0
        self.replays, self.dismissed = self.replays + 1, False

    def _attempts_of(self, replay: int) -> list[DeliveryAttempt]:
        return [attempt for attempt in self.attempts if attempt.replay == replay]

    def _keep(self, attempt: DeliveryAttempt) -> None:
        """In the order in which things happened, so that the last one explains the state."""
        attempts = sorted((*self.attempts, attempt), key=lambda a: (a.replay, a.setback is not None))
        self.attempts = tuple(attempts[-ATTEMPTS_KEPT:])
