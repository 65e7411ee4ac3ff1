"""Takes hints from the webhook queue, and tries each delivery once. SES's reports come the same way."""

from typing import Any

from payment_plans.services.billing import sqs_batches
from payment_plans.services.messaging import bounces, webhook_deliveries
from payment_plans.wiring import app_for


def handle(event: dict[str, Any], context: object) -> dict[str, Any]:
    app = app_for(context)

    def deliver(hints: dict[str, Any]) -> dict[str, Any]:
        return sqs_batches.process(
            app,
            hints,
            lambda session, address: webhook_deliveries.deliver(session, address.id),
            webhook_deliveries.read_ahead,
        )

    return bounces.process(app, event, deliver)
