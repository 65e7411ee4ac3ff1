"""Takes hints from the webhook queue, and tries each delivery once."""

from typing import Any

from payment_plans.services.billing import sqs_batches
from payment_plans.services.messaging import webhook_deliveries
from payment_plans.wiring import app_for


def handle(event: dict[str, Any], context: object) -> dict[str, Any]:
    return sqs_batches.process(
        app_for(context),
        event,
        lambda session, address: webhook_deliveries.deliver(session, address.id),
        webhook_deliveries.read_ahead,
    )
