"""How a gateway that gives no answer is reported."""

from payment_plans.gateways.port import CredentialsRejected, GatewayUnavailable
from payment_plans.log import logger


def note_outage(merchant_id: str, error: GatewayUnavailable, payment_id: str | None = None) -> None:
    facts = {"merchant_id": merchant_id, "payment_id": payment_id, "reason": str(error)}
    if isinstance(error, CredentialsRejected):
        logger.error("Gateway credentials rejected", extra=facts)
    else:
        logger.warning("Gateway unavailable", extra=facts)
