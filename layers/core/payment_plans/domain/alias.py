"""A small row that makes a value unique, and leads from it to an id."""

from payment_plans.domain.entity import Entity


class Alias(Entity):
    """A reference or a phone number, and what it names."""

    noun = "alias"

    targets: tuple[str, ...] = ()
    fingerprint: str | None = None
    """Of the request that took a plan's reference."""
