"""Giving money back. Like a charge, a refund is booked first and sent afterwards."""

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.charge import RefundOrder, RefundResult, RefundState
from payment_plans.domain.accounts.payment import Payment, Refund, Resolution
from payment_plans.domain.collection.billing import FIRST_CHECK
from payment_plans.domain.collection.settlement import LONGEST_WAIT
from payment_plans.domain.errors import Conflict, Invalid
from payment_plans.domain.event_types import EventType

MAX_REFUNDS = 50


def book(account: Account, payment: Payment, amount_cents: int | None) -> None:
    if payment.resolution is not Resolution.COLLECTED:
        raise Conflict("Only a payment that the gateway collected can be refunded.")
    reference = payment.attempts[-1].reference or ""
    standing = [r for r in payment.refunds if r.state is not RefundState.FAILED]
    left = payment.collected_cents - sum(refund.amount_cents for refund in standing)
    if left <= 0:
        raise Conflict("This payment is already refunded in full.")
    if len(payment.refunds) >= MAX_REFUNDS:
        raise Conflict(f"A payment has at most {MAX_REFUNDS} refunds.")
    amount, step = amount_cents or left, account.plan.limits.step
    if amount > left:
        raise Invalid("amount_cents", f"At most {left} is left to refund.")
    if amount % step:
        raise Invalid("amount_cents", f"Must be a multiple of {step} in this currency.")
    check_at = account.now + FIRST_CHECK
    refund = Refund(at=account.now, amount_cents=amount, charge_reference=reference, check_at=check_at)
    payment.refunds = (*payment.refunds, refund)


def order(payment: Payment, number: int) -> RefundOrder:
    refund = payment.refunds[number - 1]
    return RefundOrder(
        payment.id,
        number,
        refund.charge_reference,
        refund.amount_cents,
        payment.currency,
        refund.at,
        refund.reference,
    )


def settle(account: Account, payment: Payment, number: int, result: RefundResult | None) -> None:
    """With no result, the gateway could not be asked, and is asked again later."""
    before = payment.refunds[number - 1]
    stale = result and before.state is RefundState.SUCCEEDED and result.state is RefundState.PENDING
    if before.state is RefundState.FAILED or stale:
        return
    later = account.now + min(max(account.now - before.at, FIRST_CHECK), LONGEST_WAIT)
    after = before.but(check_at=later)
    if result:
        after = before.but(
            state=result.state,
            amount_cents=result.amount_cents,
            reference=result.reference,
            code=result.code,
            check_at=result.check_at or (later if result.state is RefundState.PENDING else None),
        )
    refunded = payment.refunded_cents
    payment.refunds = (*payment.refunds[: number - 1], after, *payment.refunds[number:])
    account.take(refunded=payment.refunded_cents - refunded)
    if after.state is not before.state:
        failed = after.state is RefundState.FAILED
        payment.record(EventType.PAYMENT_REFUND_FAILED if failed else EventType.PAYMENT_REFUNDED)
