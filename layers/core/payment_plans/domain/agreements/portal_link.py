"""The way to a customer's own page, which holds all their plans."""

from datetime import datetime, timedelta

from payment_plans.domain.entity import Entity
from payment_plans.domain.errors import Conflict, Sentence

LIFETIME = timedelta(days=7)
REMEMBERED = timedelta(days=90)
"""For this long after its end, a link can still ask for a new one."""
MOST_REQUESTS, REQUEST_HOURS = 3, 24


class PortalLink(Entity):
    """Its id is the hash of its token."""

    noun = "link"

    customer_id: str
    good_until: datetime
    """On the billing clock."""
    expires_at: datetime
    """When the table may drop the row."""
    mailed_to: str | None = None
    """The hash of the address. A link that went to a wrong address ends when that is corrected."""


class LinkRequests(Entity):
    """When a payer lately asked to have a link mailed. Its id is the customer's."""

    noun = "link requests"

    times: tuple[datetime, ...] = ()

    def count(self, now: datetime) -> None:
        recent = [at for at in self.times if now - at < timedelta(hours=REQUEST_HOURS)]
        if len(recent) >= MOST_REQUESTS:
            raise Conflict(
                Sentence(
                    "A link is mailed at most {times} times in {hours} hours. "
                    "Look in your inbox and your spam folder, or try again tomorrow.",
                    times=MOST_REQUESTS,
                    hours=REQUEST_HOURS,
                )
            )
        self.times = (*recent, now)
