"""Who made a change."""

from datetime import datetime
from enum import StrEnum

from payment_plans.domain.entity import Value


class ActorType(StrEnum):
    STAFF = "staff"
    KEY = "key"
    PAYER = "payer"
    GATEWAY = "gateway"
    ENGINE = "engine"


class Actor(Value):
    type: ActorType
    id: str | None = None
    """The staff member's, the key's or the customer's."""
    name: str | None = None
    """A staff member's name or a key's label, as it then was. A payer's is never copied here."""


ENGINE = Actor(type=ActorType.ENGINE)
GATEWAY = Actor(type=ActorType.GATEWAY)


class DeedKind(StrEnum):
    INVITED = "invited"
    ACCEPTED = "accepted"
    ENDED = "ended"
    APPROVED = "approved"
    RETRIED = "retried"
    RETRY_MOVED = "retry_moved"
    SETTLED = "settled"
    MARKED_PAID = "marked_paid"
    FORGIVEN = "forgiven"
    REVERSED = "reversed"
    REFUNDED = "refunded"


class Deed(Value):
    """Something done to a consent or a payment. It is kept with it, as events are not indexed by either."""

    kind: DeedKind
    at: datetime
    actor: Actor
    number: int = 0
    """Which acceptance, attempt or refund, from 1."""


def actor_of(deeds: tuple[Deed, ...], kind: DeedKind, number: int = 0) -> Actor | None:
    return next((d.actor for d in reversed(deeds) if (d.kind, d.number) == (kind, number)), None)
