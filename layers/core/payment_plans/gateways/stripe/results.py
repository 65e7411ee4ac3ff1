"""Reads a PaymentIntent as a result, and says when to look at it again."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from payment_plans.domain.accounts.charge import (
    CANCELED,
    DisputeFacts,
    DisputeState,
    Outcome,
    RefundFacts,
    RefundState,
    Remedy,
    Result,
)
from payment_plans.gateways.stripe import declines
from payment_plans.gateways.stripe.connection import Exchange
from payment_plans.gateways.stripe.currencies import from_stripe
from payment_plans.gateways.stripe.objects import Dispute, Intent, Page, StripeRefund

SHORTEST_WAIT = timedelta(minutes=5)
LONGEST_WAIT = timedelta(hours=6)
DISPUTE_WAIT = timedelta(days=2)
# Days after a charge on which to look for a return, in case no event tells of it. A bank debit
# can be disputed for about 60 days, and a card payment for about 120.
BANK_WATCH = (7, 10, 14, 21, 35, 50, 70)
CARD_WATCH = (25, 60, 130)
REFUND_WATCH = (7, 35)
"""Days after a refund on which to look at it again. A bank can send one back for about 30."""

_PENDING = ("processing", "requires_action", "requires_capture")
_NOBODY_DECIDED = ("abandoned", "automatic", "expired")
"""Why a PaymentIntent was canceled. The first is the reason that we give."""
_DISPUTE_STATES = {
    "warning_needs_response": DisputeState.INQUIRY,
    "warning_under_review": DisputeState.INQUIRY,
    "warning_closed": DisputeState.WON,
    "prevented": DisputeState.WON,
    "won": DisputeState.WON,
    "lost": DisputeState.LOST,
}
"""Any other is open, and has taken the money."""
_REFUND_STATES = {
    "succeeded": RefundState.SUCCEEDED,
    "failed": RefundState.FAILED,
    "canceled": RefundState.FAILED,
}
_BANK_FAILURES = ("insufficient_funds", "incorrect_account_details", "bank_cannot_process")
"""A debit that fails after it has succeeded comes as a dispute, though the payer raised none."""
_FRAUD = "fraudulent"


def result_of(intent: Intent, attempt: int, now: datetime, sent_at: datetime) -> Result | None:
    """As if it were undisputed. None if it was never confirmed, as when a request failed part-way."""
    facts = (from_stripe(intent.amount, intent.currency), intent.id)
    error, charge = intent.last_payment_error, intent.latest_charge
    failed = charge is not None and charge.status == "failed"
    if intent.status == "succeeded" and not failed:
        days = CARD_WATCH if intent.by_card else BANK_WATCH
        return Result(attempt, Outcome.SUCCEEDED, *facts, check_at=next_watch(days, now, sent_at))
    if intent.status in _PENDING:
        redirect = intent.next_action.redirect_to_url if intent.next_action else None
        waits = intent.status == "requires_action"
        return Result(
            attempt,
            Outcome.PENDING,
            *facts,
            check_at=next_poll(now, sent_at),
            cancelable=waits,
            awaits_payer=waits,
            action_url=redirect.url if redirect else None,
        )
    # Any update to a PaymentIntent clears its error; the charge keeps the reason.
    code, hard = declines.classify(error, charge)
    if intent.status == "succeeded":
        return Result(attempt, Outcome.RETURNED, *facts, code, hard=code in declines.UNAUTHORIZED)
    if intent.status == "canceled" and not (error or (charge and charge.failure_code)):
        decided = not (intent.by_card and intent.cancellation_reason in _NOBODY_DECIDED)
        return Result(
            attempt, Outcome.DECLINED, *facts, CANCELED, remedy=Remedy.DECISION if decided else None
        )
    if error or failed:
        advice, remedy = declines.advice(error, charge), declines.remedy(error, charge)
        return Result(attempt, Outcome.DECLINED, *facts, code, hard, advice=advice, remedy=remedy)
    return None


def standing(
    exchange: Exchange, intent: Intent, attempt: int, now: datetime, sent_at: datetime
) -> Result | None:
    """With its disputes and its refunds."""
    result, charge = result_of(intent, attempt, now, sent_at), intent.latest_charge
    if result is None or charge is None:
        return result
    if result.outcome is Outcome.SUCCEEDED and charge.disputed:
        disputes = exchange.every(
            Page[Dispute], lambda v1, page: v1.disputes.list(page | {"payment_intent": intent.id})
        )
        result = _with_disputes(result, intent, reversed(list(disputes)), now)
    refunds = charge.refunds.data if charge.refunds else []
    if charge.refunds.has_more if charge.refunds else charge.amount_refunded:
        refunds = list(refunds_of(exchange, intent.id))
    for refund in reversed(refunds):
        result = _with_refund(
            result, refund_facts(refund, intent.currency, exchange.merchant_id), refund, now
        )
    return result


def refunds_of(exchange: Exchange, intent_id: str) -> Iterator[StripeRefund]:
    return exchange.every(
        Page[StripeRefund], lambda v1, page: v1.refunds.list(page | {"payment_intent": intent_id})
    )


def refund_facts(refund: StripeRefund, currency: str, merchant_id: str) -> RefundFacts:
    state, mark = _REFUND_STATES.get(refund.status or "", RefundState.PENDING), refund.mark(merchant_id)
    code = refund.failure_reason or refund.status if state is RefundState.FAILED else None
    return RefundFacts(
        refund.id, from_stripe(refund.amount, currency), state, mark[1] if mark else None, code
    )


def next_refund_check(state: RefundState, now: datetime, since: datetime) -> datetime | None:
    if state is RefundState.PENDING:
        return next_poll(now, since)
    return next_watch(REFUND_WATCH, now, since) if state is RefundState.SUCCEEDED else None


def next_poll(now: datetime, since: datetime) -> datetime:
    return now + min(max(now - since, SHORTEST_WAIT), LONGEST_WAIT)


def next_watch(days: tuple[int, ...], now: datetime, since: datetime) -> datetime | None:
    return next((at for day in days if (at := since + timedelta(days=day)) > now), None)


def _with_disputes(result: Result, intent: Intent, listed: Iterable[Dispute], now: datetime) -> Result:
    """One that the payer raised is hard even while it may be won, as a retry could collect twice."""
    disputes = tuple(
        DisputeFacts(
            each.id,
            from_stripe(each.amount or intent.amount, intent.currency),
            _DISPUTE_STATES.get(each.status, DisputeState.OPEN),
            each.reason,
        )
        for each in listed
    )
    result = replace(result, disputes=disputes)
    if taking := [each for each in disputes if each.state in (DisputeState.OPEN, DisputeState.LOST)]:
        held, reasons = sum(each.amount_cents for each in taking), [each.reason for each in taking]
        gravest = min(reasons, key=lambda reason: (reason != _FRAUD, reason in _BANK_FAILURES))
        result = replace(
            result,
            outcome=Outcome.RETURNED,
            code=gravest,
            hard=gravest not in _BANK_FAILURES,
            remedy=Remedy.AGREEMENT if gravest == _FRAUD else None,
            # Exchange rates can make a dispute larger than its charge.
            returned_cents=held if held < result.amount_cents else None,
            check_at=result.check_at if held < result.amount_cents else None,
        )
    undecided = any(each.state in (DisputeState.INQUIRY, DisputeState.OPEN) for each in disputes)
    return _no_later(result, now + DISPUTE_WAIT if undecided else None)


def _with_refund(result: Result, facts: RefundFacts, refund: StripeRefund, now: datetime) -> Result:
    """One of our own has its own checks."""
    check_at = next_refund_check(facts.state, now, datetime.fromtimestamp(refund.created, UTC))
    result = replace(result, refunds=(*result.refunds, facts))
    return _no_later(result, check_at if facts.number is None else None)


def _no_later(result: Result, check_at: datetime | None) -> Result:
    return replace(result, check_at=min(filter(None, (result.check_at, check_at)), default=None))
