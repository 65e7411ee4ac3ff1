"""Takes the sandbox's notices to payers in place of SES and SNS, so that they can be read."""

from collections import defaultdict, deque
from collections.abc import Callable
from datetime import datetime
from typing import Any

from payment_plans.transport.courier import Email, Text
from payment_plans.transport.sender import Reply
from payment_plans_cli.sandbox import mailbox_simulator

KEPT = 200


class Outbox:
    """Holds each merchant's latest notices, in memory only."""

    def __init__(self, now: Callable[[], datetime], report: Callable[[str], None] | None = None) -> None:
        """`report` takes what SES would report of an email."""
        self._now, self._report = now, report
        self._notices: dict[str, deque[dict[str, Any]]] = defaultdict(lambda: deque(maxlen=KEPT))

    def send(self, merchant_id: str, message: Email | Text) -> Reply:
        email = message if isinstance(message, Email) else None
        notice = {
            "at": self._now(),
            "channel": "email" if email else "text",
            "topic": message.topic,
            "to": message.to,
            "subject": email and email.subject,
            "body": message.body,
            "html": email and email.html,
            "sender": email and email.sender,
            "sender_name": email and email.sender_name,
            "reply_to": email and email.reply_to,
        }
        self._notices[merchant_id].appendleft(notice)
        if email and self._report and (report := mailbox_simulator.report_on(email, self._now())):
            self._report(report)
        return Reply(status=200)

    def of(self, merchant_id: str) -> list[dict[str, Any]]:
        """Newest first."""
        return list(self._notices[merchant_id])
