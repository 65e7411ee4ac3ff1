"""Reads a notice as its payer would: the amount and the day come from its words."""

import re
from datetime import date, datetime
from typing import NamedTuple

_MONEY, _DAY = r"(?P<money>[\d,.]+) [A-Z]{3}", r"(?P<day>\d+ \w+ \d{4})"
_TO_COME = (f"(?:will charge|asks for) {_MONEY} on {_DAY}",)
_WORDINGS = {
    "upcoming": _TO_COME,
    "reminder": _TO_COME,
    "approval_needed": (f"Your payment of {_MONEY}",),
    "payment_failed": (
        f"{_MONEY} will be tried again on {_DAY}",
        f"On {_DAY} you will be asked to approve {_MONEY}",
        f"have stopped until {_MONEY}",
    ),
}


class Word(NamedTuple):
    """A notice that was sent; or an event, for a merchant who passes the word on themselves."""

    topic: str
    about: dict
    """The data of its event, which says whose it is, and of which payment."""
    arose_at: float
    at: float
    cents: int | None
    day: date | None
    """Of the charge to come. Each is None if the words do not name it."""


def read(email, about, arose_at, at):
    matches = (re.search(wording, email.body) for wording in _WORDINGS.get(email.topic, ()))
    named = next((match.groupdict() for match in matches if match), {})
    cents = int(re.sub(r"\D", "", named["money"])) if named else None
    day = datetime.strptime(f"{named['day']} Z", "%d %B %Y %z").date() if "day" in named else None
    return Word(str(email.topic), about, arose_at, at, cents, day)
