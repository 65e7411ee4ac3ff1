"""Events from a gateway. Each is only a reason to ask it, so repeats and disorder change nothing."""

from collections.abc import Mapping

from payment_plans.domain.accounts.charge import Outcome, RefundState
from payment_plans.domain.accounts.payment import Payment
from payment_plans.domain.errors import NotFound
from payment_plans.domain.merchants.merchant import Merchant
from payment_plans.gateways.port import GatewayEvent, GatewayUnavailable
from payment_plans.log import logger
from payment_plans.services.billing import charging, refunding
from payment_plans.services.session import Session

_CAN_CHANGE = (Outcome.UNKNOWN, Outcome.PENDING, Outcome.SUCCEEDED)


def receive(session: Session, gateway: str, body: bytes, headers: Mapping[str, str]) -> None:
    """It never charges. `GatewayUnavailable` has the gateway bring the event again."""
    merchant = session.begin().find(Merchant, session.merchant_id)
    if merchant is None or merchant.gateway != gateway:
        raise NotFound("merchant on this gateway", field="path")
    event = session.gateway.read_event(body, headers)
    if event is None:
        return
    payment = session.begin().find(Payment, event.payment_id)
    if payment is None or not _known(payment, event):
        # As after a restore from backup. The next attempt's lookup finds it, and so does reconciling.
        facts = {"merchant_id": merchant.id, "payment_id": event.payment_id}
        logger.warning("Gateway event for an unknown charge or refund", extra=facts)
    elif not _follow(session, payment, event):
        raise GatewayUnavailable("The gateway did not answer.")


def _known(payment: Payment, event: GatewayEvent) -> bool:
    if event.refund is not None:
        return 1 <= event.refund <= len(payment.refunds)
    return any(attempt.outcome is not Outcome.NOT_SENT for attempt in payment.attempts)


def _follow(session: Session, payment: Payment, event: GatewayEvent) -> bool:
    """False if the gateway could not say. What is already recorded costs no request."""
    if event.refund is not None:
        failed = payment.refunds[event.refund - 1].state is RefundState.FAILED
        return failed or refunding.ask_gateway(session, payment, event.refund)
    *earlier, latest = payment.attempts
    if kept := [a for a in earlier if a.outcome is Outcome.SUCCEEDED and event.attempt in (None, a.number)]:
        answered = [charging.ask_about_earlier(session, payment.id, attempt) for attempt in kept]
        if event.attempt or not all(answered):
            return all(answered)
    if latest.outcome not in _CAN_CHANGE or (latest.number, latest.outcome) == (event.attempt, event.outcome):
        return True
    return charging.ask_gateway(session, payment.id, resend=False)
