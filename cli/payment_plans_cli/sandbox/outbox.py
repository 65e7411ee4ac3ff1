"""Takes the sandbox's notices to payers in place of SES and SNS, so that they can be read."""

from collections import defaultdict, deque
from collections.abc import Callable
from datetime import datetime
from typing import Any

from payment_plans.transport.courier import Email, Text
from payment_plans.transport.sender import Reply

KEPT = 200


class Outbox:
    """Holds each merchant's latest notices, in memory only."""

    def __init__(self, now: Callable[[], datetime]) -> None:
        self._now = now
        self._notices: dict[str, deque[dict[str, Any]]] = defaultdict(lambda: deque(maxlen=KEPT))

    def send(self, merchant_id: str, message: Email | Text) -> Reply:
        channel, subject = ("email", message.subject) if isinstance(message, Email) else ("text", None)
        notice = {
            "at": self._now(),
            "channel": channel,
            "topic": message.topic,
            "to": message.to,
            "subject": subject,
            "body": message.body,
        }
        self._notices[merchant_id].appendleft(notice)
        return Reply(status=200)

    def of(self, merchant_id: str) -> list[dict[str, Any]]:
        """Newest first."""
        return list(self._notices[merchant_id])
