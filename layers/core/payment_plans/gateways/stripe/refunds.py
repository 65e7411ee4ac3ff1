"""A refund is looked for before it is made, so that it is made once even after its key has expired."""

from datetime import datetime
from typing import TYPE_CHECKING

from payment_plans.domain.accounts.charge import RefundOrder, RefundResult, RefundState
from payment_plans.gateways.stripe import lookups, results
from payment_plans.gateways.stripe.connection import Exchange, Rejected
from payment_plans.gateways.stripe.currencies import from_stripe, to_stripe
from payment_plans.gateways.stripe.objects import Page, StripeRefund, marks

if TYPE_CHECKING:
    from stripe.params import RefundCreateParams

WATCH = (7, 35)
"""Days after a refund on which to look at it again. A bank can send one back for about 30."""


def send(exchange: Exchange, order: RefundOrder, now: datetime) -> RefundResult:
    refund = _made_earlier(exchange, order)
    if refund is None:
        request = _request(exchange, order)
        try:
            refund = exchange.write(
                StripeRefund, lambda v1: v1.refunds.create(request, {"idempotency_key": order.key})
            )
        except Rejected as rejected:
            code = rejected.error.code or "not_refundable"
            return RefundResult(RefundState.FAILED, order.amount_cents, code=code)
    facts, since = (from_stripe(refund.amount, order.currency), refund.id), order.booked_at or now
    if refund.status == "succeeded":
        return RefundResult(RefundState.SUCCEEDED, *facts, check_at=results.next_watch(WATCH, now, since))
    if refund.status in ("failed", "canceled"):
        return RefundResult(RefundState.FAILED, *facts, code=refund.failure_reason or refund.status)
    return RefundResult(RefundState.PENDING, *facts, check_at=results.next_poll(now, since))


def _made_earlier(exchange: Exchange, order: RefundOrder) -> StripeRefund | None:
    refunds = exchange.every(
        Page[StripeRefund],
        lambda v1, page: v1.refunds.list(page | {"payment_intent": order.charge_reference}),
    )
    mark = order.payment_id, order.number
    # By its id too, as anyone with the account's key can edit metadata.
    return next((r for r in refunds if r.id == order.reference or r.mark(exchange.merchant_id) == mark), None)


def _request(exchange: Exchange, order: RefundOrder) -> "RefundCreateParams":
    request: RefundCreateParams = {
        "payment_intent": order.charge_reference,
        "amount": to_stripe(order.amount_cents, order.currency),
        "metadata": marks(exchange.merchant_id, order.payment_id, order.number),
    }
    if lookups.retrieve(exchange, order.charge_reference).transfer_data:
        request["reverse_transfer"] = True  # Else the merchant repays what the recipient keeps.
    return request
