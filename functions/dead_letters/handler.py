"""Takes the deliveries that their queue gave up on, and books each one's next round."""

from typing import Any

from payment_plans.services.billing import sqs_batches
from payment_plans.services.messaging import bounces, webhook_deliveries
from payment_plans.wiring import app_for


def handle(event: dict[str, Any], context: object) -> dict[str, Any]:
    app = app_for(context)

    def rebook(hints: dict[str, Any]) -> dict[str, Any]:
        sqs_batches.process(
            app, hints, lambda session, address: webhook_deliveries.end_round(session, address.id)
        )
        # This queue has none behind it, so a letter that failed would come back for 14 days. Its error
        # is logged, and its delivery is released again when the lease ends.
        return {"batchItemFailures": []}

    # No row stands behind a report from SES, so one that fails does come back.
    return bounces.process(app, event, rebook)
