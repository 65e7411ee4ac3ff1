"""Reads Stripe's signed events, for which payment each concerns and no more."""

from collections.abc import Mapping

from pydantic import ValidationError

from payment_plans.domain.accounts.charge import Outcome
from payment_plans.domain.errors import Invalid, Unauthenticated
from payment_plans.gateways.port import GatewayEvent
from payment_plans.gateways.stripe import credentials, lookups
from payment_plans.gateways.stripe.connection import READ_SECONDS, Connection, Rejected
from payment_plans.gateways.stripe.objects import Event, Subject

TOLERANCE_SECONDS = 300

OUTCOMES = {
    "payment_intent.processing": Outcome.PENDING,
    "payment_intent.succeeded": Outcome.SUCCEEDED,
    "payment_intent.payment_failed": Outcome.DECLINED,
    "payment_intent.canceled": Outcome.DECLINED,
}
REFUNDS = ("refund.updated", "refund.failed", "charge.refund.updated")
RETURNS = ("charge.dispute.", "charge.failed")


def read(connection: Connection, body: bytes, headers: Mapping[str, str]) -> GatewayEvent | None:
    _verify(body, headers.get("stripe-signature"), credentials.webhook_secret(connection.stored()))
    try:
        event = Event.model_validate_json(body)
        if not event.type.startswith((*OUTCOMES, *REFUNDS, *RETURNS)):
            return None
        subject = Subject.model_validate(event.data.object)
    except ValidationError:
        raise Invalid("body", "Must be a Stripe event, in the snapshot style.") from None
    mark = subject.mark(connection.merchant_id)
    if event.type.startswith("charge.dispute.") and subject.payment_intent:
        mark = _mark_of(connection, subject.payment_intent)
    if mark is None:
        return None
    if event.type in REFUNDS:
        return GatewayEvent(mark[0], refund=mark[1])
    return GatewayEvent(mark[0], attempt=mark[1], outcome=OUTCOMES.get(event.type))


def _verify(body: bytes, signature: str | None, secret: str) -> None:
    import stripe

    try:
        stripe.WebhookSignature.verify_header(body, signature, secret, TOLERANCE_SECONDS)
    except (stripe.SignatureVerificationError, UnicodeError, TypeError):
        # The SDK's own message can quote the end of the secret.
        raise Unauthenticated(
            "Stripe-Signature must match this merchant's webhook secret, and be under five minutes old."
        ) from None


def _mark_of(connection: Connection, intent_id: str) -> tuple[str, int] | None:
    """A dispute does not carry its payment's metadata."""
    try:
        return lookups.retrieve(connection.open(READ_SECONDS), intent_id).mark(connection.merchant_id)
    except Rejected as rejected:
        if not rejected.missing:
            raise
        return None
