"""A refund is looked for before it is made, so that it is made once even after its key has expired."""

from datetime import datetime
from typing import TYPE_CHECKING

from payment_plans.domain.accounts.charge import RefundOrder, RefundResult, RefundState
from payment_plans.gateways.stripe import lookups, results
from payment_plans.gateways.stripe.connection import Exchange, Rejected
from payment_plans.gateways.stripe.currencies import to_stripe
from payment_plans.gateways.stripe.objects import StripeRefund, marks

if TYPE_CHECKING:
    from stripe.params import RefundCreateParams

WATCH = results.REFUND_WATCH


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
    facts = results.refund_facts(refund, order.currency, exchange.merchant_id)
    check_at = results.next_refund_check(facts.state, now, order.booked_at or now)
    return RefundResult(facts.state, facts.amount_cents, refund.id, facts.code, check_at)


def _made_earlier(exchange: Exchange, order: RefundOrder) -> StripeRefund | None:
    refunds = results.refunds_of(exchange, order.charge_reference)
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
