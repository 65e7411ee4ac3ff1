"""What makes a repeated POST take effect once."""

from datetime import datetime

from payment_plans.domain.entity import Entity


class IdempotencyRecord(Entity):
    """The answer given under an `Idempotency-Key`."""

    noun = "receipt"

    fingerprint: str
    status: int
    body: str
    expires_at: datetime
