"""The words of the first release's four notices, which came from the event alone."""

from datetime import date, datetime

from payment_plans.domain.accounts.payment import Obstacle
from payment_plans.domain.agreements.payer import Cause
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.event_types import EventType
from payment_plans.domain.messaging.webhook_endpoint import Event
from payment_plans.domain.money import format_amount
from payment_plans.views.notices import one_line
from payment_plans.views.payments import PaymentView, UpcomingView


def notice(event: Event, merchant_name: str, plan: Plan) -> tuple[str, str]:
    """A subject and a short text, each on one line. The payer's link follows the text."""
    merchant, name = one_line(merchant_name), f'"{one_line(plan.name)}"'
    if event.type is EventType.CONSENT_REQUESTED:
        text = (
            f"{merchant} asks you to agree to the payment plan {name}. Nothing is charged unless you accept."
        )
        return f"{merchant} asks you to agree to a payment plan", f"{text} Read the terms and answer here:"
    if event.type is EventType.PAYMENT_UPCOMING:
        upcoming = UpcomingView.model_validate(event.data)
        amount = format_amount(upcoming.amount_cents, upcoming.currency)
        charge = f"{merchant} will charge {amount} on {_day(upcoming.date)}"
        if upcoming.cause is Cause.TRIAL_ENDING:
            text = f"Your trial of {name} is ending. {charge}. See your plan, or cancel it, here:"
            return f"Your trial with {merchant} is ending", text
        text = f"{charge} for {name}. That is more than the payment before it. See your plan here:"
        return f"A larger payment to {merchant} is coming up", text
    payment = PaymentView.model_validate(event.data)
    if event.type is EventType.PAYMENT_FAILED:
        amount = format_amount(payment.attempts[-1].amount_cents, payment.currency)
        text = f"Your payment of {amount} to {merchant} for {name} was declined."
        text += _next_try(plan, payment.next_attempt_at)
        return f"Your payment to {merchant} did not go through", f"{text} Update your payment method here:"
    what = f"Your payment of {format_amount(payment.amount_cents, payment.currency)} to {merchant} for {name}"
    if payment.state_reason is Obstacle.NO_INSTRUMENT:
        return f"{merchant} needs a way to take your payment", f"{what} needs a payment method. Add one here:"
    return f"A payment to {merchant} needs your approval", f"{what} waits for your approval. Answer here:"


def _next_try(plan: Plan, at: datetime | None) -> str:
    return f" It will be tried again on {_day(plan.terms.today(at))}." if at else ""


def _day(day: date) -> str:
    return f"{day.day} {day:%B %Y}"
