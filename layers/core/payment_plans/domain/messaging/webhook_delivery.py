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


class DeliveryState(StrEnum):
    PENDING = "pending"
    SUCCEEDED = "succeeded"
    FAILED = "failed"


class DeliveryAttempt(Value):
    at: datetime
    status_code: int | None = None
    error: str | None = None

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

    @property
    def event_id(self) -> str:
        return split_delivery_id(self.id)[0]

    @property
    def endpoint_id(self) -> str:
        return split_delivery_id(self.id)[1]

    @property
    def due(self) -> datetime | None:
        return self.round_at

    def in_round(self, now: datetime) -> bool:
        return self.round_at is not None and self.round_at <= now

    def note(self, attempt: DeliveryAttempt) -> None:
        self.attempts = (*self.attempts, attempt)[-ATTEMPTS_KEPT:]
        self.tries += 1
        if attempt.succeeded:
            self.state, self.round_at = DeliveryState.SUCCEEDED, None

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
