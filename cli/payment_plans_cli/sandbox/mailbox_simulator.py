"""The addresses at which SES plays a bounce or a complaint, and what it then reports through SNS."""

import json
from datetime import datetime
from typing import Any

from payment_plans.transport import mail_headers
from payment_plans.transport.courier import Email

DOMAIN = "simulator.amazonses.com"
OUTCOMES: dict[str, dict[str, Any]] = {
    "bounce": {"eventType": "Bounce", "bounce": {"bounceType": "Permanent", "bounceSubType": "General"}},
    "complaint": {"eventType": "Complaint", "complaint": {"complaintFeedbackType": "abuse"}},
}


def report_on(email: Email, now: datetime) -> str | None:
    """As at SES, an address may carry a label: bounce+anna@."""
    local, _, domain = email.to.lower().rpartition("@")
    outcome = OUTCOMES.get(local.partition("+")[0])
    return report(email, outcome, now) if outcome and domain == DOMAIN else None


def report(email: Email, outcome: dict[str, Any], now: datetime) -> str:
    """The body of a queue's message."""
    tags = email.tags._asdict() if email.tags else {}
    mail = {
        "timestamp": now.strftime("%Y-%m-%dT%H:%M:%S.000Z"),
        "destination": [mail_headers.address(email.to)],
        "tags": {name: [str(value)] for name, value in tags.items()},
    }
    return json.dumps({"Type": "Notification", "Message": json.dumps(outcome | {"mail": mail})})
