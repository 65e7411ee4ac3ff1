"""Reads what SES reports of an email after taking it, as SNS puts that on a queue."""

import json
from dataclasses import dataclass
from typing import Any

from payment_plans.domain.messaging.webhook_delivery import Setback
from payment_plans.transport.courier import Tags


@dataclass(frozen=True)
class Report:
    tags: Tags
    to: str
    setback: Setback


def message_in(body: str) -> str | None:
    """None if SNS did not send it."""
    try:
        envelope = json.loads(body)
    except (ValueError, RecursionError):
        return None
    from_sns = isinstance(envelope, dict) and envelope.get("Type") == "Notification"
    return str(envelope.get("Message")) if from_sns else None


def read(message: str) -> Report | None:
    """None for any other message, such as SES's test of the topic, or one about mail that is not ours."""
    try:
        event = json.loads(message)
        mail, setback = event["mail"], _setback(event)
        merchant, delivery, replay = (str(mail["tags"][name][0]) for name in Tags._fields)
        tags, to = Tags(merchant, delivery, int(replay)), str(mail["destination"][0])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    return Report(tags, to, setback) if setback else None


def _setback(event: dict[str, Any]) -> Setback | None:
    match event["eventType"]:
        case "Bounce":
            permanent = event["bounce"].get("bounceType") == "Permanent"
            return Setback.PERMANENT_BOUNCE if permanent else Setback.TRANSIENT_BOUNCE
        case "Complaint" if event["complaint"].get("complaintSubType"):
            return Setback.SUPPRESSED
        case "Complaint" if event["complaint"].get("complaintFeedbackType") != "not-spam":
            return Setback.COMPLAINT
        case "Reject":
            return Setback.REJECTED
    return None
