"""What an operator asks first: is anything late, unknown or stuck?"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice

from payment_plans.domain.accounts.charge import Outcome
from payment_plans.domain.accounts.payment import Payment, PaymentState
from payment_plans.domain.collection.billing import FIRST_CHECK
from payment_plans.domain.messaging.webhook_delivery import Delivery, DeliveryState
from payment_plans.services.app import App
from payment_plans.services.session import Session
from payment_plans.store import due, listing
from payment_plans.store.layout import Index, Lane

OVERDUE_AFTER = timedelta(minutes=5)
MOST_COUNTED = 1000
"""Counting stops here, so that a backlog does not slow the answer."""


@dataclass(frozen=True)
class Overdue:
    count: int
    oldest: datetime | None


@dataclass(frozen=True)
class MerchantStatus:
    id: str
    name: str
    overdue: dict[Lane, Overdue]
    unknown_outcomes: list[str]
    """The ids of the payments whose latest attempt the gateway has not answered for."""
    failed_deliveries: int


def of_merchant(session: Session) -> MerchantStatus:
    app, merchant = session.app, session.merchant
    processing = listing.listed(app.table, merchant.id, Payment, Index.STATE, PaymentState.PROCESSING)
    unknown = (payment.id for payment in processing if _is_unknown(payment, app.now()))
    failed = listing.listed(app.table, merchant.id, Delivery, Index.STATE, DeliveryState.FAILED)
    return MerchantStatus(
        id=merchant.id,
        name=merchant.name,
        overdue={lane: _overdue(app, merchant.id, lane) for lane in Lane},
        unknown_outcomes=list(islice(unknown, MOST_COUNTED)),
        failed_deliveries=_count(failed),
    )


def _overdue(app: App, merchant_id: str, lane: Lane) -> Overdue:
    rows = list(islice(due.due_rows(app.table, merchant_id, lane, app.now() - OVERDUE_AFTER), MOST_COUNTED))
    return Overdue(len(rows), rows[0].due_at if rows else None)


def _is_unknown(payment: Payment, now: datetime) -> bool:
    """Every attempt is unknown for a moment; this one has outlived whoever made it."""
    return any(a.outcome is Outcome.UNKNOWN and now - a.at >= FIRST_CHECK for a in payment.attempts[-1:])


def _count(items: Iterable[object]) -> int:
    return sum(1 for _ in islice(items, MOST_COUNTED))
