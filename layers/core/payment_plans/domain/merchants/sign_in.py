"""A browser that is signed in to the console."""

from datetime import datetime

from payment_plans.domain.entity import Entity


class SignIn(Entity):
    """Its id is the hash of the browser's cookie. It can do what its key can, while that key lasts."""

    noun = "sign-in"

    key_id: str
    expires_at: datetime
    """In real time, which the sandbox's clock does not move."""
