"""Takes hints from the report queue: reports and overviews too large for a request, and files that expire."""

from typing import Any

from payment_plans.domain.merchants.overview import Overview
from payment_plans.services.billing import sqs_batches
from payment_plans.services.operations import overview
from payment_plans.services.reports import runs
from payment_plans.services.session import Session
from payment_plans.store.layout import Address
from payment_plans.wiring import app_for


def handle(event: dict[str, Any], context: object) -> dict[str, Any]:
    return sqs_batches.process(app_for(context), event, _work)


def _work(session: Session, address: Address) -> None:
    if address.type is Overview:
        overview.work(session)
    else:
        runs.work_on(session, address)
