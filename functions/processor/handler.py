"""Takes hints from the payment queue: charges, checks on charges, and fan-outs."""

from typing import Any

from payment_plans.services.billing import due_work, sqs_batches
from payment_plans.wiring import app_for


def handle(event: dict[str, Any], context: object) -> dict[str, Any]:
    return sqs_batches.process(app_for(context), event, due_work.work_on, due_work.read_ahead)
