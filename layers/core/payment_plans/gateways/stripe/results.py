"""Reads a PaymentIntent as a result, and says when to look at it again."""

from datetime import datetime, timedelta

from payment_plans.domain.accounts.charge import Outcome, Result
from payment_plans.gateways.stripe import declines
from payment_plans.gateways.stripe.connection import Exchange
from payment_plans.gateways.stripe.currencies import from_stripe
from payment_plans.gateways.stripe.objects import Dispute, Intent, Page

SHORTEST_WAIT = timedelta(minutes=5)
LONGEST_WAIT = timedelta(hours=6)
# Days after a charge on which to look for a return, in case no event tells of it. A bank debit
# can be disputed for about 60 days, and a card payment for about 120.
BANK_WATCH = (7, 10, 14, 21, 35, 50, 70)
CARD_WATCH = (25, 60, 130)

_PENDING = ("processing", "requires_action", "requires_capture")
_FUNDS_KEPT = ("warning_needs_response", "warning_under_review", "warning_closed", "won", "prevented")
_BANK_FAILURES = ("insufficient_funds", "incorrect_account_details", "bank_cannot_process")
"""A debit that fails after it has succeeded comes as a dispute, though the payer raised none."""


def result_of(intent: Intent, attempt: int, now: datetime, sent_at: datetime) -> Result | None:
    """As if it were undisputed. None if it was never confirmed, as when a request failed part-way."""
    facts = (from_stripe(intent.amount, intent.currency), intent.id)
    charge = intent.latest_charge
    failed = charge is not None and charge.status == "failed"
    if intent.status == "succeeded" and not failed:
        days = CARD_WATCH if "card" in (intent.payment_method_types or ()) else BANK_WATCH
        return Result(attempt, Outcome.SUCCEEDED, *facts, check_at=next_watch(days, now, sent_at))
    if intent.status in _PENDING:
        return Result(attempt, Outcome.PENDING, *facts, check_at=next_poll(now, sent_at))
    # Any update to a PaymentIntent clears its error; the charge keeps the reason.
    code, hard = declines.classify(intent.last_payment_error, charge)
    if intent.status == "succeeded":
        return Result(attempt, Outcome.RETURNED, *facts, code, hard=code in declines.UNAUTHORIZED)
    if intent.last_payment_error or failed:
        return Result(
            attempt,
            Outcome.DECLINED,
            *facts,
            code,
            hard,
            advice=declines.advice(intent.last_payment_error, charge),
        )
    if intent.status == "canceled":
        return Result(attempt, Outcome.DECLINED, *facts, "canceled")
    return None


def standing(
    exchange: Exchange, intent: Intent, attempt: int, now: datetime, sent_at: datetime
) -> Result | None:
    """With its disputes. One that may yet be won is hard, as a retry could collect twice."""
    result, charge = result_of(intent, attempt, now, sent_at), intent.latest_charge
    if result is None or result.outcome is not Outcome.SUCCEEDED or not (charge and charge.disputed):
        return result
    disputes = exchange.every(
        Page[Dispute], lambda v1, page: v1.disputes.list(page | {"payment_intent": intent.id})
    )
    reasons = [dispute.reason for dispute in disputes if dispute.status not in _FUNDS_KEPT]
    if not reasons:
        return result
    hard = any(reason not in _BANK_FAILURES for reason in reasons)
    return Result(attempt, Outcome.RETURNED, result.amount_cents, intent.id, reasons[0], hard)


def next_poll(now: datetime, since: datetime) -> datetime:
    return now + min(max(now - since, SHORTEST_WAIT), LONGEST_WAIT)


def next_watch(days: tuple[int, ...], now: datetime, since: datetime) -> datetime | None:
    return next((at for day in days if (at := since + timedelta(days=day)) > now), None)
