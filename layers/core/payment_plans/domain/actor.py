"""Who made a change."""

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
