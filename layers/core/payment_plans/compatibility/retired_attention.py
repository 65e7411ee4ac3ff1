"""The overview's groups, as the first release gave them."""

from payment_plans.domain.accounts.payment import Payment
from payment_plans.domain.merchants.overview import Concern
from payment_plans.domain.messaging.webhook_delivery import Delivery
from payment_plans.services.lists import Page
from payment_plans.services.operations import needs_attention
from payment_plans.services.session import Session

SHOWN = needs_attention.SHOWN
EXAMINED = 200


def failed(session: Session) -> Page[Payment]:
    return needs_attention.page(session, Concern.FAILED)


def awaiting_approval(session: Session) -> Page[Payment]:
    return needs_attention.page(session, Concern.WAITING)


def undelivered(session: Session) -> Page[Delivery]:
    return needs_attention.page(session, Concern.UNDELIVERED)
