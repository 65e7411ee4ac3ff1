"""What needs attention."""

from payment_plans.domain.merchants.staff import Role
from payment_plans.services.operations import needs_attention
from payment_plans.web import Reply
from portal.console.visit import ConsoleVisit
from portal.routing import Routes

routes = Routes()


@routes.get("", role=Role.VIEWER)
def overview(visit: ConsoleVisit) -> Reply:
    session, reads_payments = visit.session, visit.key.allows("payment_intents:read")
    failed = needs_attention.failed(session) if reads_payments else None
    waiting = needs_attention.awaiting_approval(session) if reads_payments else None
    flagged = needs_attention.flagged(session) if reads_payments else None
    payments = [payment for page in (failed, waiting, flagged) if page for payment in page.items]
    return visit.page(
        "console/overview.html",
        failed=failed,
        waiting=waiting,
        flagged=flagged,
        overpaid=needs_attention.overpaid(session) if visit.key.allows("payment_plans:read") else None,
        undelivered=needs_attention.undelivered(session)
        if visit.key.allows("webhook_deliveries:read")
        else None,
        names=visit.names(one for payment in payments for one in payment.payer_key),
    )
