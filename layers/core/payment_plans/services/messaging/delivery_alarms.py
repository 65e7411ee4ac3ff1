"""Every change that can fail a delivery commits here, and so is logged once. Alarms count the lines."""

from collections.abc import Callable
from typing import TypeVar

from payment_plans.domain.messaging.webhook_delivery import Delivery, DeliveryState
from payment_plans.domain.messaging.webhook_endpoint import NOTICES
from payment_plans.log import logger
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction

T = TypeVar("T")


def transact(session: Session, delivery_id: str, change: Callable[[Transaction, Delivery], T]) -> T | None:
    """None if there is no such delivery, as after a restore from backup."""

    def run(tx: Transaction) -> tuple[Delivery, Delivery, T] | None:
        delivery = tx.find(Delivery, delivery_id)
        return (delivery.model_copy(), delivery, change(tx, delivery)) if delivery else None

    outcome = session.transact(run)
    if outcome is None:
        return None
    before, after, result = outcome
    if after.state is DeliveryState.FAILED and before.state is not DeliveryState.FAILED:
        _log("Delivery given up", session, after)
    elif after.was_refused and not before.was_refused:
        _log("Notice refused", session, after)
    return result


def _log(message: str, session: Session, delivery: Delivery) -> None:
    last, notice = delivery.attempts[-1], delivery.endpoint_id == NOTICES.id
    facts = {"merchant_id": session.merchant_id, "id": delivery.id, "event_type": delivery.event_type}
    if notice:
        logger.warning(
            message, extra=facts | {"kind": "notice", "topic": delivery.topic, "reason": last.error}
        )
    else:  # A webhook's error may name its host.
        endpoint = {"kind": "webhook", "endpoint_id": delivery.endpoint_id, "status_code": last.status_code}
        logger.warning(message, extra=facts | endpoint)
