"""The ways into the console. Their times are real ones, which the sandbox's clock does not move."""

from datetime import datetime, timedelta

from payment_plans.domain.actor import Actor
from payment_plans.domain.entity import EPOCH, Entity
from payment_plans.domain.errors import TooManyRequests

LINK_MINUTES, INVITATION_DAYS = 15, 3
LINK_LASTS, INVITATION_LASTS = timedelta(minutes=LINK_MINUTES), timedelta(days=INVITATION_DAYS)
MOST_FOR_AN_ADDRESS, MOST_FROM_A_NETWORK = 3, 30
"""In the life of one link, so that whoever is refused because of a stranger has a link that works."""


class SignIn(Entity):
    """Its id is the hash of the browser's cookie. It can do what its key or its member now can."""

    noun = "sign-in"

    key_id: str = ""
    member_id: str | None = None
    expires_at: datetime


class SignInLink(Entity):
    """Its id is the hash of its token."""

    noun = "sign-in link"

    member_id: str
    sign_ins: int
    """The member's, when it was made. So signing in ends this link, and every other of theirs."""
    expires_at: datetime
    copied_by: Actor | None = None
    """They have seen the token, so it ends when they can no longer manage staff."""
    used_from: str | None = None
    """The hash of the cookie that the browser had before."""
    page: str = ""


class SignInRequests(Entity):
    """When links were lately asked for: for one address, by one merchant for it, or from one network."""

    noun = "sign-in requests"

    times: tuple[datetime, ...] = ()
    expires_at: datetime = EPOCH
    address: str = ""
    """Its hash."""
    unsent: tuple[str, ...] = ()
    """The merchants whose links are still to be mailed."""
    invitation: bool = False
    page: str = ""

    def count(self, now: datetime, most: int, whose: str) -> None:
        recent = [at for at in self.times if now - at < LINK_LASTS]
        if len(recent) >= most:
            raise TooManyRequests(
                f"At most {most} links are sent {whose} in {LINK_MINUTES} minutes. "
                "Look in the inbox and the spam folder, or try again later."
            )
        self.times, self.expires_at = (*recent, now), now + LINK_LASTS
