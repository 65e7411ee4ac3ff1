"""The words of each notice to a payer. Its figures are those of the code that will charge, as it is sent."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import TYPE_CHECKING

from payment_plans import old_names_of
from payment_plans.domain.accounts import permission, retry_limits, told, upcoming_payments
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.charge import NO_TRACE, Outcome, Remedy
from payment_plans.domain.accounts.payment import Obstacle, Payment, PaymentState, Resolution
from payment_plans.domain.agreements.consent import Channel, ConsentState
from payment_plans.domain.agreements.payer import Cause
from payment_plans.domain.agreements.plan_states import PlanState
from payment_plans.domain.event_types import EventType
from payment_plans.domain.messaging.webhook_endpoint import Event
from payment_plans.domain.money import format_amount
from payment_plans.domain.scheduling.schedule import Kind
from payment_plans.domain.topics import Topic
from payment_plans.views import terms_text
from payment_plans.views.payments import PaymentView, UpcomingView

LONGEST_NAME = 60
PAYMENTS_LISTED = 3
CHANGES_LISTED = 12
_AFTER_A_DECLINE = {
    Resolution.JOINED_NEXT: "It is added to your next payment.",
    Resolution.MOVED_TO_END: "It becomes one more payment at the end of your plan.",
    Resolution.WRITTEN_OFF: "You no longer owe it.",
    Resolution.DROPPED: "Your plan goes on as before.",
    Resolution.WITHDRAWN: "Nothing more is tried, as your payments have been stopped.",
}
_WHY_IT_WAITS: dict[Obstacle | None, str] = {
    Obstacle.BEYOND_ACCEPTED_TERMS: "It is outside the terms that you accepted. ",
    Obstacle.NOT_AUTHORIZED: "You have not allowed it to be taken automatically. ",
    Obstacle.BANK_RETRY_LIMIT: "Your bank account cannot be debited for it again without your word. ",
    Obstacle.CARD_CHANGED: "Your bank has replaced your card with one of another brand. ",
    Obstacle.FRAUD_REPORTED: "Another payment on this card was reported as fraud. ",
}
_WHY_NOW = {
    Cause.LARGER_AMOUNT: (
        "A larger payment to {} is coming up",
        "That is more than the payment before it{}.",
    ),
    Cause.CHANGED: ("A change to your payment to {}", "That differs from what you were told before."),
    Cause.RENEWAL: ("Your plan with {} renews soon", "It has been a while since the last payment."),
    Cause.FIRST_DEBIT: ("Your first bank debit to {}", "It is the first debit from this bank account."),
    Cause.REMINDER: ("A payment to {} is coming up", ""),
}


@dataclass(frozen=True)
class Notice:
    """The subject and the text are each one line. The text leads up to the payer's link."""

    subject: str
    text: str
    button: str = "See your plan"
    facts: dict[str, str] = field(default_factory=dict)
    """For an email. A text leaves them to the link."""
    path: str = ""
    """Below the payer's link."""


@dataclass(frozen=True)
class Occasion:
    account: Account
    event: Event
    merchant_name: str
    payment: Payment | None = None
    """As it is now, if the event is about one that exists."""
    agreement_text: str | None = None

    @property
    def merchant(self) -> str:
        return one_line(self.merchant_name)

    @property
    def plan(self) -> str:
        return f'"{one_line(self.account.plan.name)}"'

    @property
    def then(self) -> PaymentView:
        return PaymentView.model_validate(self.event.data)

    def money(self, cents: int) -> str:
        return format_amount(cents, self.account.plan.terms.currency)

    def your_payment(self, cents: int) -> str:
        return f"Your payment of {self.money(cents)} to {self.merchant} for {self.plan}"


def compose(topic: Topic, occasion: Occasion) -> Notice:
    return _WORDS[topic](occasion)


def one_line(text: str) -> str:
    """A name must not be able to start a header, or a paragraph that looks like ours."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return line if len(line) <= LONGEST_NAME else f"{line[: LONGEST_NAME - 3]}..."


def _consent_requested(on: Occasion) -> Notice:
    text = f"{on.merchant} asks you to agree to the payment plan {on.plan}."
    text += " Nothing is charged unless you accept."
    subject = f"{on.merchant} asks you to agree to a payment plan"
    return Notice(
        subject, f"{text} Read the terms and answer here:", "Read the terms", _agreement(on.agreement_text)
    )


def _enrolled(on: Occasion) -> Notice:
    plan = on.account.plan
    text = f"You are enrolled in {on.plan} with {on.merchant}. {_next_payment(on)}"
    facts = terms_text.clauses(plan.terms, plan.limits) | _payments(on)
    facts["How to cancel"] = 'Open the link, and choose "Stop my payments". You can do so at any time.'
    facts |= _agreement(on.account.consent.acceptances[-1].agreement_text)
    return Notice(
        f"Your payment plan with {on.merchant}", f"{text}See the terms, or cancel, here:", facts=facts
    )


def _agreement(text: str | None) -> dict[str, str]:
    return {"Agreement": text} if text else {}


def _terms_changed(on: Occasion) -> Notice:
    account, plan = on.account, on.account.plan
    before = told.terms_before(account)
    changes = terms_text.changes((before.terms, before.limits), (plan.terms, plan.limits))[:CHANGES_LISTED]
    facts = {change.label: f"{change.after} (before: {change.before})" for change in changes} | _payments(on)
    text = f"{on.merchant} has changed the terms of {on.plan}."
    if price := next((change for change in changes if change.label == "Payments"), None):
        text += f" It goes from {price.before} to {price.after}."
    if account.consent.held:
        retry = "".join(_booked_retry(on, payment) for payment in account.owed[:1])
        text = f"{text} {retry}{_next_payment(on)}See what has changed, or cancel, here:"
        return Notice(f"{on.merchant} has changed your payment plan", text, facts=facts)
    waits = "Until you accept, a payment that is larger or earlier than you agreed waits for your approval."
    text = f"{text} {waits} Read and accept the new terms here:"
    return Notice(f"{on.merchant} asks you to accept new terms", text, "Review the new terms", facts)


def _upcoming(on: Occasion) -> Notice:
    upcoming, account = UpcomingView.model_validate(on.event.data), on.account
    row = told.row_of(account, upcoming.sequence)
    day, obstacle = upcoming.date, None
    if row:
        day, obstacle = told.day_of(account, row.payment), permission.foreseen_obstacle(account, row)
    elif made := account.payments.get(upcoming.sequence):
        day = _lands_on(account, made)
        obstacle = None if made.obstacle is Obstacle.NOTICE_PERIOD else made.obstacle
    what = f"{on.money(upcoming.amount_cents)} on {_day(day)}"
    charge = f"{on.merchant} {'asks for' if obstacle else 'will charge'} {what}"
    ask, button = {
        None: ("See your plan, or cancel it, here:", "See your plan"),
        Obstacle.NO_INSTRUMENT: ("It needs a payment method. Add one here:", "Add a payment method"),
        Obstacle.BEYOND_ACCEPTED_TERMS: ("It is not charged unless you agree. Answer here:", "Review it"),
    }.get(obstacle, ("You will be asked to approve it. See your plan, or cancel it, here:", "See your plan"))
    if upcoming.cause is Cause.TRIAL_ENDING:
        text = f"Your trial of {on.plan} is ending. {charge}. {ask}"
        return Notice(f"Your trial with {on.merchant} is ending", text, button)
    behind = any(p.sequence < upcoming.sequence and not p.tried for p in account.owed)
    cause = None if behind and upcoming.cause is Cause.FIRST_DEBIT else upcoming.cause
    subject, why = _WHY_NOW[cause or Cause.REMINDER]
    why = why.format(f", of {on.money(row.before.last_cents)}" if row and row.before.last_cents else "")
    return Notice(
        subject.format(on.merchant), " ".join(filter(None, (f"{charge} for {on.plan}.", why, ask))), button
    )


def _approval_needed(on: Occasion) -> Notice:
    account, payment = on.account, _payment(on)
    what = on.your_payment(permission.next_amount(account, payment))
    if account.instrument is None:
        text = f"{what} needs a payment method. Add one here:"
        return Notice(f"{on.merchant} needs a way to take your payment", text, "Add a payment method")
    if payment.obstacle is Obstacle.AUTHENTICATION_REQUIRED:
        text = f"{what} needs you to confirm it with your bank. {_confirm_by(on, payment)}Confirm it here:"
        return Notice(f"Please confirm your payment to {on.merchant}", text, "Confirm the payment")
    subject = f"A payment to {on.merchant} needs your approval"
    if payment.obstacle is Obstacle.NOTICE_PERIOD and not payment.offered:
        day = _day(permission.collection_day(account, payment))
        text = f"{what} will be charged on {day}. Approve it sooner, or cancel, here:"
        return Notice(f"A payment to {on.merchant} is coming up", text)
    why = _WHY_IT_WAITS.get(payment.obstacle, "")
    due = f"It {'is' if payment.process_at > account.now else 'was'} due on {_day(payment.date)}."
    return Notice(subject, f"{what} waits for your approval. {due} {why}Answer here:", "Review the payment")


def _confirm_by(on: Occasion, payment: Payment) -> str:
    if on.account.payer.suspension:
        return "Your payments have stopped until you do. "
    if payment.authenticate_by is None:
        return ""
    otherwise = "it is dropped, and your plan goes on as before" if payment.offered else "your payments stop"
    return (
        f"Please do so before {_day(on.account.plan.terms.today(payment.authenticate_by))}, or {otherwise}. "
    )


def _payment_failed(on: Occasion) -> Notice:
    if on.event.type is EventType.PAYMENT_RETRY_MOVED:
        text = f"{on.your_payment(_payment(on).debt.cents)} has a new date. {_what_follows(on)}"
        return Notice(f"A new date for your payment to {on.merchant}", text)
    text = f"{on.your_payment(on.then.attempts[-1].amount_cents)} was declined. {_what_follows(on)}"
    return Notice(f"Your payment to {on.merchant} did not go through", text)


def _returned(on: Occasion) -> Notice:
    if on.event.type is EventType.PAYMENT_REINSTATED:
        return _reinstated(on)
    [*_, attempt] = (each for each in on.then.attempts if each.outcome is Outcome.RETURNED)
    if attempt.code == NO_TRACE:
        text = f"{on.your_payment(attempt.amount_cents)} was recorded as received, but was never taken."
        return Notice(f"Your payment to {on.merchant} did not go through", f"{text} {_what_follows(on)}")
    part = 0 < attempt.returned_cents < attempt.amount_cents
    how = f"was partly returned by your bank: {on.money(attempt.returned_cents)} of it"
    text = f"{on.your_payment(attempt.amount_cents)} {how if part else 'was returned by your bank'}."
    return Notice(f"Your payment to {on.merchant} was returned", f"{text} {_what_follows(on)}")


def _reinstated(on: Occasion) -> Notice:
    payment, twice = _payment(on), on.account.payer.paid_twice.get(_payment(on).sequence)
    text = f"Money that your bank had returned has gone back to {on.merchant}, for {on.plan}."
    if twice:
        text += f" You have now paid {on.money(twice)} twice; ask them for a refund."
    else:
        owed = f"{on.money(payment.debt.cents)} is still owed on"
        text += f" {owed if payment.owed else 'Nothing is owed on'} the payment of {_day(payment.date)}."
    return Notice(f"Your returned payment to {on.merchant}", f"{text} See your plan here:")


def _card_expiring(on: Occasion) -> Notice:
    card = on.account.instrument
    month = f"{date.fromisoformat(f'{card.expires}-01'):%B %Y}" if card and card.expires else "this month"
    label = one_line(card.label) if card and card.label else "card"
    past = card and card.expires and card.expires < f"{on.account.plan.terms.today(on.account.now):%Y-%m}"
    ends = f"{'expired' if past else 'expires'} at the end of {month}"
    text = f"The card that pays for {on.plan} with {on.merchant} ({label}) {ends}."
    return Notice(
        f"Your card for {on.merchant} is expiring", f"{text} Add a new one here:", "Update your card"
    )


def _what_follows(on: Occasion) -> str:
    account, payment = on.account, _payment(on)
    if not account.consent.accepted or account.plan.state is PlanState.CLOSED:
        owed = f" {on.money(payment.debt.cents)} is still owed; please contact {on.merchant}." * payment.owed
        return f"Nothing more is charged under this plan.{owed} See your plan here:"
    update = "See your plan, or change how you pay, here:"
    if payment.obstacle is Obstacle.AUTHENTICATION_REQUIRED:
        return f"Your bank wants you to confirm it. {_confirm_by(on, payment)}Confirm it here:"
    if retry := _booked_retry(on, payment):
        return f"{retry}{update}"
    if payment.owed and (payment.state is PaymentState.RETRYING or not account.plan.running):
        owed = f"{on.money(payment.debt.cents)} is still owed."
        return f"{owed} Nothing is tried while your plan is paused. {update}"
    if payment.resolution:
        joined = _doubled(on, payment) if payment.resolution is Resolution.JOINED_NEXT else ""
        return f"{_AFTER_A_DECLINE.get(payment.resolution, '')} {joined}{update}".lstrip()
    if (
        account.instrument is None
        or payment.disputed
        or permission.needs(account, payment, Remedy.ANOTHER_INSTRUMENT)
    ):
        return f"Your payments have stopped until you give another payment method. {update}"
    again = "approve one more debit" if retry_limits.needs_approval(account, payment) else "try the same one"
    no_fees = ", without the fees," * (payment.attempts[-1].amount_cents > payment.debt.cents)
    stopped = f"Your payments have stopped until {on.money(payment.debt.cents)}{no_fees} is paid."
    return f"{stopped} Change your payment method, or {again}, here:"


def _doubled(on: Occasion, declined: Payment) -> str:
    """The next payment may be due already, and may even have been tried."""
    account = on.account
    if account.payer.progress.carry.cents:
        return _next_payment(on)
    due = [p for p in account.owed if p.sequence > declined.sequence and p.carried.cents][:1]
    return "".join(f"That one is due already, and is now {on.money(p.debt.cents)}. " for p in due)


def _booked_retry(on: Occasion, payment: Payment) -> str:
    """Empty if there is none, or a pause with no end will hold it."""
    account, plan = on.account, on.account.plan
    day: date | None = plan.terms.today(payment.attempt_due_at)
    if day and (not plan.running or (plan.suspend_on and plan.suspend_on <= day)):
        day = plan.resume_on and max(day, plan.resume_on)
    if payment.state is not PaymentState.RETRYING or day is None:
        return ""
    cents = permission.next_amount(account, payment)
    fees = f", with {on.money(cents - payment.debt.cents)} in fees" * (cents > payment.debt.cents)
    if permission.obstacle(account, payment, cents):
        return f"On {_day(day)} you will be asked to approve {on.money(cents)}{fees}. "
    return f"{on.money(cents)} will be tried again on {_day(day)}{fees}. "


def _receipt(on: Occasion) -> Notice:
    then, plan = on.then, on.account.plan
    collected = then.state_reason is Resolution.COLLECTED
    took = [attempt.amount_cents for attempt in then.attempts if attempt.outcome is Outcome.SUCCEEDED]
    cents = took[-1] if collected and took else _payment(on).debt.cents
    facts = {
        "Amount": on.money(cents),
        "Paid on": _day(plan.terms.today(on.event.created_at)),
        "Reference": then.id,
    }
    text = f"{on.your_payment(cents)} was received. Thank you. {_next_payment(on)}Your receipt is here:"
    path = f"/receipts/{_payment(on).sequence}"
    return Notice(f"Your receipt from {on.merchant}", text, "See your receipt", facts, path)


def _refunded(on: Occasion) -> Notice:
    payment = _payment(on)
    made = [refund for refund in on.then.refunds if refund.state == "succeeded"]
    text = f"{on.merchant} has refunded {on.money(made[-1].amount_cents)} of your payment for {on.plan}."
    owed = f" {on.money(payment.debt.cents)} is owed again, and they will arrange for it to be paid."
    text += f" It can take some days to show.{owed * payment.awaits_retry} See your plan here:"
    return Notice(f"A refund from {on.merchant}", text)


def _canceled(on: Occasion) -> Notice:
    account = on.account
    who = "You have" if account.consent.state is ConsentState.REVOKED else f"{on.merchant} has"
    if account.consent.ending and account.consent.ending.channel is Channel.BANK_RETURN:
        who = "A report from your bank has"
    sent = any(payment.state is PaymentState.PROCESSING for payment in account.owed)
    text = f"{who} stopped your payments for {on.plan}. Nothing more is charged"
    text += ", except a payment that is already with your bank." if sent else "."
    return Notice(f"Your payments to {on.merchant} have stopped", f"{text} See your plan here:")


def _completed(on: Occasion) -> Notice:
    overpaid = on.account.balance.overpaid
    text = f"Your plan {on.plan} with {on.merchant} is complete, and nothing more is charged."
    text += f" You have overpaid {on.money(overpaid)}; ask them for a refund." * bool(overpaid)
    return Notice(f"Your plan with {on.merchant} is complete", f"{text} See your plan here:")


def _payment(on: Occasion) -> Payment:
    if on.payment is None:
        raise ValueError(f"{on.event.type} is about no payment")
    return on.payment


def _payments(on: Occasion) -> dict[str, str]:
    first = _coming_up(on, PAYMENTS_LISTED + 1)
    listed = first[:PAYMENTS_LISTED] + ["and more after that"] * (len(first) > PAYMENTS_LISTED)
    return {"Coming up": "; ".join(listed)} if listed else {}


def _next_payment(on: Occasion) -> str:
    return "".join(f"The next payment is {text}. " for text in _coming_up(on, 1))


def _coming_up(on: Occasion, most: int) -> list[str]:
    """Those that were made ahead of their day have left the schedule, and come first."""
    account, today = on.account, on.account.plan.terms.today(on.account.now)
    made = (p for p in account.owed if p.collect_on and not (p.tried or permission.on_hold(account, p)))
    rows = islice(upcoming_payments.upcoming(account.plan, account, account.now), most)
    every = [
        *((p.kind, p.debt.cents, day) for p in made if (day := _lands_on(account, p)) >= today),
        *((row.kind, row.amount_cents, told.day_of(account, row)) for row in rows),
    ]
    return [
        f"{'a setup fee of ' * (kind is Kind.SETUP_FEE)}{on.money(cents)} on {_day(day)}"
        for kind, cents, day in every[:most]
    ]


def _lands_on(account: Account, payment: Payment) -> date:
    return payment.collection_date or permission.collection_day(account, payment)


def _day(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


_WORDS: dict[Topic, Callable[[Occasion], Notice]] = {
    Topic.CONSENT_REQUESTED: _consent_requested,
    Topic.ENROLLED: _enrolled,
    Topic.TERMS_CHANGED: _terms_changed,
    Topic.UPCOMING: _upcoming,
    Topic.REMINDER: _upcoming,
    Topic.APPROVAL_NEEDED: _approval_needed,
    Topic.PAYMENT_FAILED: _payment_failed,
    Topic.RETURNED: _returned,
    Topic.RECEIPT: _receipt,
    Topic.REFUNDED: _refunded,
    Topic.CARD_EXPIRING: _card_expiring,
    Topic.CANCELED: _canceled,
    Topic.COMPLETED: _completed,
}

if not TYPE_CHECKING:
    __getattr__ = old_names_of(__name__)
