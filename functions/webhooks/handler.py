"""Takes hints from the webhook queue, and tries each delivery once. SES's reports come the same way."""

from typing import Any

from payment_plans.domain.merchants.overview import Summary
from payment_plans.domain.merchants.sign_in import SignInRequests
from payment_plans.services.billing import sqs_batches
from payment_plans.services.messaging import bounces, sign_in_mail, summary_mail, webhook_deliveries
from payment_plans.services.session import Session
from payment_plans.store.layout import Address
from payment_plans.wiring import app_for


def handle(event: dict[str, Any], context: object) -> dict[str, Any]:
    app = app_for(context)

    def deliver(hints: dict[str, Any]) -> dict[str, Any]:
        return sqs_batches.process(app, hints, _work, webhook_deliveries.read_ahead)

    return bounces.process(app, event, deliver)


def _work(session: Session, address: Address) -> bool:
    if address.type is SignInRequests:
        return sign_in_mail.send(session, address.id)
    if address.type is Summary:
        summary_mail.send(session)
        return True
    return webhook_deliveries.deliver(session, address.id)
