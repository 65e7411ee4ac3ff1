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
from payment_plans.domain.scheduling.schedule import Kind
from payment_plans.domain.topics import Topic
from payment_plans.languages.speech import N_, _, long_day, money, month, sentences
from payment_plans.views import terms_text
from payment_plans.views.payments import PaymentView, UpcomingView
from payment_plans.views.phrases import instrument_label

LONGEST_NAME = 60
PAYMENTS_LISTED = 3
CHANGES_LISTED = 12
_AFTER_A_DECLINE = {
    Resolution.JOINED_NEXT: N_("It is added to your next payment."),
    Resolution.MOVED_TO_END: N_("It becomes one more payment at the end of your plan."),
    Resolution.WRITTEN_OFF: N_("You no longer owe it."),
    Resolution.DROPPED: N_("Your plan goes on as before."),
    Resolution.WITHDRAWN: N_("Nothing more is tried, as your payments have been stopped."),
}
_WHY_IT_WAITS: dict[Obstacle | None, str] = {
    Obstacle.BEYOND_ACCEPTED_TERMS: N_("It is outside the terms that you accepted."),
    Obstacle.NOT_AUTHORIZED: N_("You have not allowed it to be taken automatically."),
    Obstacle.BANK_RETRY_LIMIT: N_("Your bank account cannot be debited for it again without your word."),
    Obstacle.CARD_CHANGED: N_("Your bank has replaced your card with one of another brand."),
    Obstacle.FRAUD_REPORTED: N_("Another payment on this card was reported as fraud."),
}
_WHY_NOW = {
    Cause.LARGER_AMOUNT: (
        N_("A larger payment to {merchant} is coming up"),
        N_("That is more than the payment before it."),
    ),
    Cause.CHANGED: (
        N_("A change to your payment to {merchant}"),
        N_("That differs from what you were told before."),
    ),
    Cause.RENEWAL: (
        N_("Your plan with {merchant} renews soon"),
        N_("It has been a while since the last payment."),
    ),
    Cause.FIRST_DEBIT: (
        N_("Your first bank debit to {merchant}"),
        N_("It is the first debit from this bank account."),
    ),
    Cause.REMINDER: (N_("A payment to {merchant} is coming up"), ""),
}


@dataclass(frozen=True)
class Notice:
    """The subject and the text are each one line. The text leads up to the payer's link."""

    subject: str
    text: str
    button: str = ""
    """If empty, it offers the plan."""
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
        return _('"{name}"', name=one_line(self.account.plan.name))

    @property
    def then(self) -> PaymentView:
        return PaymentView.model_validate(self.event.data)

    def money(self, cents: int) -> str:
        return money(cents, self.account.plan.terms.currency)

    def say(self, message: str, cents: int = 0, day: date | None = None, **values: str) -> str:
        """A message can name the `merchant` and the `plan`. Its `amount` is `cents`, its `date` `day`."""
        known = {"merchant": self.merchant, "plan": self.plan, "amount": self.money(cents)}
        return _(message, None, **known, date=long_day(day) if day else "", **values)


def compose(topic: Topic, occasion: Occasion) -> Notice:
    return _WORDS[topic](occasion)


def one_line(text: str) -> str:
    """A name must not be able to start a header, or a paragraph that looks like ours."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return line if len(line) <= LONGEST_NAME else f"{line[: LONGEST_NAME - 3]}..."


def _consent_requested(on: Occasion) -> Notice:
    text = sentences(
        on.say("{merchant} asks you to agree to the payment plan {plan}."),
        _("Nothing is charged unless you accept. Read the terms and answer here:"),
    )
    subject = on.say("{merchant} asks you to agree to a payment plan")
    return Notice(subject, text, _("Read the terms"), _agreement(on.agreement_text))


def _enrolled(on: Occasion) -> Notice:
    plan = on.account.plan
    text = on.say("You are enrolled in {plan} with {merchant}.")
    text = sentences(text, _next_payment(on), _("See the terms, or cancel, here:"))
    facts = terms_text.clauses(plan.terms, plan.limits) | _payments(on)
    facts[_("How to cancel")] = _('Open the link, and choose "Stop my payments". You can do so at any time.')
    facts |= _agreement(on.account.consent.acceptances[-1].agreement_text)
    return Notice(on.say("Your payment plan with {merchant}"), text, facts=facts)


def _agreement(text: str | None) -> dict[str, str]:
    return {_("Agreement"): text} if text else {}


def _terms_changed(on: Occasion) -> Notice:
    account, plan = on.account, on.account.plan
    before = told.terms_before(account)
    changes = terms_text.changes((before.terms, before.limits), (plan.terms, plan.limits))[:CHANGES_LISTED]
    facts = {c.label: _("{after} (before: {before})", after=c.after, before=c.before) for c in changes}
    facts |= _payments(on)
    text = on.say("{merchant} has changed the terms of {plan}.")
    if price := next((change for change in changes if change.label == _("Payments")), None):
        text = sentences(text, _("It goes from {before} to {after}.", before=price.before, after=price.after))
    if account.consent.held:
        retry = "".join(_booked_retry(on, payment) for payment in account.owed[:1])
        text = sentences(text, retry, _next_payment(on), _("See what has changed, or cancel, here:"))
        return Notice(on.say("{merchant} has changed your payment plan"), text, facts=facts)
    waits = _(
        "Until you accept, a payment that is larger or earlier than you agreed waits for your approval."
    )
    text = sentences(text, waits, _("Read and accept the new terms here:"))
    return Notice(on.say("{merchant} asks you to accept new terms"), text, _("Review the new terms"), facts)


def _upcoming(on: Occasion) -> Notice:
    upcoming, account = UpcomingView.model_validate(on.event.data), on.account
    row = told.row_of(account, upcoming.sequence)
    cents, day, obstacle = upcoming.amount_cents, upcoming.date, None
    if row:
        day, obstacle = told.day_of(account, row.payment), permission.foreseen_obstacle(account, row)
    elif made := account.payments.get(upcoming.sequence):
        day = _lands_on(account, made)
        obstacle = None if made.obstacle is Obstacle.NOTICE_PERIOD else made.obstacle
    ask, button = {
        None: (_("See your plan, or cancel it, here:"), ""),
        Obstacle.NO_INSTRUMENT: (_("It needs a payment method. Add one here:"), _("Add a payment method")),
        Obstacle.BEYOND_ACCEPTED_TERMS: (
            _("It is not charged unless you agree. Answer here:"),
            _("Review it"),
        ),
    }.get(obstacle, (_("You will be asked to approve it. See your plan, or cancel it, here:"), ""))
    if upcoming.cause is Cause.TRIAL_ENDING:
        charge = (
            N_("{merchant} asks for {amount} on {date}.")
            if obstacle
            else N_("{merchant} will charge {amount} on {date}.")
        )
        text = sentences(on.say("Your trial of {plan} is ending."), on.say(charge, cents, day), ask)
        return Notice(on.say("Your trial with {merchant} is ending"), text, button)
    behind = any(p.sequence < upcoming.sequence and not p.tried for p in account.owed)
    cause = None if behind and upcoming.cause is Cause.FIRST_DEBIT else upcoming.cause
    subject, why = map(on.say, _WHY_NOW[cause or Cause.REMINDER])
    if cause is Cause.LARGER_AMOUNT and row and row.before.last_cents:
        why = on.say("That is more than the payment before it, of {amount}.", row.before.last_cents)
    charge = (
        N_("{merchant} asks for {amount} on {date} for {plan}.")
        if obstacle
        else N_("{merchant} will charge {amount} on {date} for {plan}.")
    )
    return Notice(subject, sentences(on.say(charge, cents, day), why, ask), button)


def _approval_needed(on: Occasion) -> Notice:
    account, payment = on.account, _payment(on)
    cents = permission.next_amount(account, payment)
    if account.instrument is None:
        text = on.say(
            "Your payment of {amount} to {merchant} for {plan} needs a payment method. Add one here:", cents
        )
        return Notice(on.say("{merchant} needs a way to take your payment"), text, _("Add a payment method"))
    if payment.obstacle is Obstacle.AUTHENTICATION_REQUIRED:
        text = on.say(
            "Your payment of {amount} to {merchant} for {plan} needs you to confirm it with your bank.", cents
        )
        text = sentences(text, _confirm_by(on, payment), _("Confirm it here:"))
        return Notice(on.say("Please confirm your payment to {merchant}"), text, _("Confirm the payment"))
    if payment.obstacle is Obstacle.NOTICE_PERIOD and not payment.offered:
        day = permission.collection_day(account, payment)
        text = on.say(
            "Your payment of {amount} to {merchant} for {plan} will be charged on {date}.", cents, day
        )
        text = sentences(text, _("Approve it sooner, or cancel, here:"))
        return Notice(on.say("A payment to {merchant} is coming up"), text)
    due = N_("It is due on {date}.") if payment.process_at > account.now else N_("It was due on {date}.")
    text = sentences(
        on.say("Your payment of {amount} to {merchant} for {plan} waits for your approval.", cents),
        on.say(due, day=payment.date),
        _(_WHY_IT_WAITS.get(payment.obstacle, "")),
        _("Answer here:"),
    )
    return Notice(on.say("A payment to {merchant} needs your approval"), text, _("Review the payment"))


def _confirm_by(on: Occasion, payment: Payment) -> str:
    if on.account.payer.suspension:
        return _("Your payments have stopped until you do.")
    if payment.authenticate_by is None:
        return ""
    day = on.account.plan.terms.today(payment.authenticate_by)
    if payment.offered:
        return on.say(
            "Please do so before {date}, or it is dropped, and your plan goes on as before.", day=day
        )
    return on.say("Please do so before {date}, or your payments stop.", day=day)


def _payment_failed(on: Occasion) -> Notice:
    if on.event.type is EventType.PAYMENT_RETRY_MOVED:
        text = on.say(
            "Your payment of {amount} to {merchant} for {plan} has a new date.", _payment(on).debt.cents
        )
        return Notice(on.say("A new date for your payment to {merchant}"), sentences(text, _what_follows(on)))
    cents = on.then.attempts[-1].amount_cents
    text = on.say("Your payment of {amount} to {merchant} for {plan} was declined.", cents)
    return Notice(on.say("Your payment to {merchant} did not go through"), sentences(text, _what_follows(on)))


def _returned(on: Occasion) -> Notice:
    if on.event.type is EventType.PAYMENT_REINSTATED:
        return _reinstated(on)
    attempt = [each for each in on.then.attempts if each.outcome is Outcome.RETURNED][-1]
    subject = on.say("Your payment to {merchant} was returned")
    what = N_("Your payment of {amount} to {merchant} for {plan} was returned by your bank.")
    if attempt.code == NO_TRACE:
        subject = on.say("Your payment to {merchant} did not go through")
        what = N_(
            "Your payment of {amount} to {merchant} for {plan} was recorded as received, but was never taken."
        )
    elif 0 < attempt.returned_cents < attempt.amount_cents:
        what = N_(
            "Your payment of {amount} to {merchant} for {plan} was partly returned by your bank: "
            "{part} of it."
        )
    text = on.say(what, attempt.amount_cents, part=on.money(attempt.returned_cents))
    return Notice(subject, sentences(text, _what_follows(on)))


def _reinstated(on: Occasion) -> Notice:
    payment, twice = _payment(on), on.account.payer.paid_twice.get(_payment(on).sequence)
    text = on.say("Money that your bank had returned has gone back to {merchant}, for {plan}.")
    if twice:
        now = on.say("You have now paid {amount} twice; ask them for a refund.", twice)
    elif payment.owed:
        now = on.say("{amount} is still owed on the payment of {date}.", payment.debt.cents, payment.date)
    else:
        now = on.say("Nothing is owed on the payment of {date}.", day=payment.date)
    return Notice(
        on.say("Your returned payment to {merchant}"), sentences(text, now, _("See your plan here:"))
    )


def _card_expiring(on: Occasion) -> Notice:
    card, this_month = on.account.instrument, f"{on.account.plan.terms.today(on.account.now):%Y-%m}"
    expires = (card and card.expires) or this_month
    what = N_("The card that pays for {plan} with {merchant} ({method}) expires at the end of {month}.")
    if expires < this_month:
        what = N_("The card that pays for {plan} with {merchant} ({method}) expired at the end of {month}.")
    label = instrument_label(one_line((card and card.label) or "Card"))
    text = sentences(on.say(what, method=label, month=month(expires, long=True)), _("Add a new one here:"))
    return Notice(on.say("Your card for {merchant} is expiring"), text, _("Update your card"))


def _what_follows(on: Occasion) -> str:
    account, payment = on.account, _payment(on)
    cents = payment.debt.cents
    if not account.consent.accepted or account.plan.state is PlanState.CLOSED:
        owed = on.say("{amount} is still owed; please contact {merchant}.", cents) * payment.owed
        return sentences(_("Nothing more is charged under this plan."), owed, _("See your plan here:"))
    update = _("See your plan, or change how you pay, here:")
    if payment.obstacle is Obstacle.AUTHENTICATION_REQUIRED:
        return sentences(
            _("Your bank wants you to confirm it."), _confirm_by(on, payment), _("Confirm it here:")
        )
    if retry := _booked_retry(on, payment):
        return sentences(retry, update)
    if payment.owed and (payment.state is PaymentState.RETRYING or not account.plan.running):
        return sentences(
            on.say("{amount} is still owed. Nothing is tried while your plan is paused.", cents), update
        )
    if payment.resolution:
        joined = _doubled(on, payment) if payment.resolution is Resolution.JOINED_NEXT else ""
        return sentences(_(_AFTER_A_DECLINE.get(payment.resolution, "")), joined, update)
    if (
        account.instrument is None
        or payment.disputed
        or permission.needs(account, payment, Remedy.ANOTHER_INSTRUMENT)
    ):
        return sentences(_("Your payments have stopped until you give another payment method."), update)
    stopped = N_("Your payments have stopped until {amount} is paid.")
    if payment.attempts[-1].amount_cents > cents:
        stopped = N_("Your payments have stopped until {amount}, without the fees, is paid.")
    ask = _("Change your payment method, or try the same one, here:")
    if retry_limits.needs_approval(account, payment):
        ask = _("Change your payment method, or approve one more debit, here:")
    return sentences(on.say(stopped, cents), ask)


def _doubled(on: Occasion, declined: Payment) -> str:
    """The next payment may be due already, and may even have been tried."""
    account = on.account
    if account.payer.progress.carry.cents:
        return _next_payment(on)
    due = [p for p in account.owed if p.sequence > declined.sequence and p.carried.cents]
    return on.say("That one is due already, and is now {amount}.", due[0].debt.cents) if due else ""


def _booked_retry(on: Occasion, payment: Payment) -> str:
    """Empty if there is none, or a pause with no end will hold it."""
    account, plan = on.account, on.account.plan
    day: date | None = plan.terms.today(payment.attempt_due_at)
    if day and (not plan.running or (plan.suspend_on and plan.suspend_on <= day)):
        day = plan.resume_on and max(day, plan.resume_on)
    if payment.state is not PaymentState.RETRYING or day is None:
        return ""
    cents = permission.next_amount(account, payment)
    plain = N_("{amount} will be tried again on {date}.")
    with_fees = N_("{amount} will be tried again on {date}, with {fees} in fees.")
    if permission.obstacle(account, payment, cents):
        plain = N_("On {date} you will be asked to approve {amount}.")
        with_fees = N_("On {date} you will be asked to approve {amount}, with {fees} in fees.")
    fees = cents - payment.debt.cents
    return on.say(with_fees if fees > 0 else plain, cents, day, fees=on.money(fees))


def _receipt(on: Occasion) -> Notice:
    then, plan = on.then, on.account.plan
    collected = then.state_reason is Resolution.COLLECTED
    took = [attempt.amount_cents for attempt in then.attempts if attempt.outcome is Outcome.SUCCEEDED]
    cents = took[-1] if collected and took else _payment(on).debt.cents
    facts = {
        _("Amount"): on.money(cents),
        _("Paid on"): long_day(plan.terms.today(on.event.created_at)),
        _("Reference"): then.id,
    }
    text = on.say("Your payment of {amount} to {merchant} for {plan} was received. Thank you.", cents)
    text = sentences(text, _next_payment(on), _("Your receipt is here:"))
    path = f"/receipts/{_payment(on).sequence}"
    return Notice(on.say("Your receipt from {merchant}"), text, _("See your receipt"), facts, path)


def _refunded(on: Occasion) -> Notice:
    payment = _payment(on)
    made = [refund for refund in on.then.refunds if refund.state == "succeeded"]
    owed = on.say("{amount} is owed again, and they will arrange for it to be paid.", payment.debt.cents)
    text = sentences(
        on.say("{merchant} has refunded {amount} of your payment for {plan}.", made[-1].amount_cents),
        _("It can take some days to show."),
        owed * payment.awaits_retry,
        _("See your plan here:"),
    )
    return Notice(on.say("A refund from {merchant}"), text)


def _canceled(on: Occasion) -> Notice:
    account = on.account
    text = on.say("{merchant} has stopped your payments for {plan}.")
    if account.consent.ending and account.consent.ending.channel is Channel.BANK_RETURN:
        text = on.say("A report from your bank has stopped your payments for {plan}.")
    elif account.consent.state is ConsentState.REVOKED:
        text = on.say("You have stopped your payments for {plan}.")
    rest = _("Nothing more is charged.")
    if any(payment.state is PaymentState.PROCESSING for payment in account.owed):
        rest = _("Nothing more is charged, except a payment that is already with your bank.")
    subject = on.say("Your payments to {merchant} have stopped")
    return Notice(subject, sentences(text, rest, _("See your plan here:")))


def _completed(on: Occasion) -> Notice:
    overpaid = on.account.balance.overpaid
    text = sentences(
        on.say("Your plan {plan} with {merchant} is complete, and nothing more is charged."),
        on.say("You have overpaid {amount}; ask them for a refund.", overpaid) * bool(overpaid),
        _("See your plan here:"),
    )
    return Notice(on.say("Your plan with {merchant} is complete"), text)


def _payment(on: Occasion) -> Payment:
    if on.payment is None:
        raise ValueError(f"{on.event.type} is about no payment")
    return on.payment


def _payments(on: Occasion) -> dict[str, str]:
    first = [
        on.say(
            N_("a setup fee of {amount} on {date}") if kind is Kind.SETUP_FEE else N_("{amount} on {date}"),
            cents,
            day,
        )
        for kind, cents, day in _coming_up(on, PAYMENTS_LISTED + 1)
    ]
    listed = first[:PAYMENTS_LISTED] + [_("and more after that")] * (len(first) > PAYMENTS_LISTED)
    return {_("Coming up"): "; ".join(listed)} if listed else {}


def _next_payment(on: Occasion) -> str:
    for kind, cents, day in _coming_up(on, 1):
        if kind is Kind.SETUP_FEE:
            return on.say("The next payment is a setup fee of {amount} on {date}.", cents, day)
        return on.say("The next payment is {amount} on {date}.", cents, day)
    return ""


def _coming_up(on: Occasion, most: int) -> list[tuple[Kind, int, date]]:
    """Those that were made ahead of their day have left the schedule, and come first."""
    account, today = on.account, on.account.plan.terms.today(on.account.now)
    made = (p for p in account.owed if p.collect_on and not (p.tried or permission.on_hold(account, p)))
    rows = islice(upcoming_payments.upcoming(account.plan, account, account.now), most)
    every = [
        *((p.kind, p.debt.cents, day) for p in made if (day := _lands_on(account, p)) >= today),
        *((row.kind, row.amount_cents, told.day_of(account, row)) for row in rows),
    ]
    return every[:most]


def _lands_on(account: Account, payment: Payment) -> date:
    return payment.collection_date or permission.collection_day(account, payment)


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
