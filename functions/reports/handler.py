"""Takes hints from the report queue: reports that are too large for a request, and files that expire."""

from typing import Any

from payment_plans.services.billing import sqs_batches
from payment_plans.services.reports import runs
from payment_plans.wiring import app_for


def handle(event: dict[str, Any], context: object) -> dict[str, Any]:
    return sqs_batches.process(app_for(context), event, runs.work_on)
