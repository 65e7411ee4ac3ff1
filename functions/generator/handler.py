"""Runs each minute, and enqueues what is due."""

from typing import Any

from payment_plans.log import logger
from payment_plans.services.billing.dispatch import dispatch_due
from payment_plans.wiring import app_for


def handle(event: dict[str, Any], context: object) -> dict[str, int]:
    tick = dispatch_due(app_for(context))
    figures = {"released": tick.released, "overdue_seconds": tick.overdue_seconds}
    logger.info("Tick", extra=figures)  # The overdue alarm reads this line.
    if tick.errors:
        logger.error("Some due work was not released", extra={"errors": tick.errors})
    return figures
