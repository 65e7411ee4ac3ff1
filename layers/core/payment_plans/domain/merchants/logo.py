"""A merchant's logo. It has a row of its own, since every charge reads the merchant's."""

import hashlib

from payment_plans.domain.entity import Entity


class Logo(Entity):
    """Its id is the merchant's."""

    noun = "logo"

    data_url: str | None = None

    @property
    def digest(self) -> str | None:
        return self.data_url and hashlib.sha256(self.data_url.encode()).hexdigest()[:16]
