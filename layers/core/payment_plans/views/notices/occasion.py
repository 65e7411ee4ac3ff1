"""What a notice is made from, and what it says of the payments to come."""

from dataclasses import dataclass, field
from datetime import date
from itertools import islice

from payment_plans.domain.accounts import permission, told, upcoming_payments
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.payment import Payment
from payment_plans.domain.messaging.webhook_endpoint import Event
from payment_plans.domain.scheduling.schedule import Kind
from payment_plans.languages.speech import N_, _, long_day, money
from payment_plans.views.payments import PaymentView

LONGEST_NAME = 60


PAYMENTS_LISTED = 3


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


def one_line(text: str) -> str:
    """A name must not be able to start a header, or a paragraph that looks like ours."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return line if len(line) <= LONGEST_NAME else f"{line[: LONGEST_NAME - 3]}..."


def payments_to_come(on: Occasion) -> dict[str, str]:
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


def next_payment(on: Occasion) -> str:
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
        *((p.kind, p.debt.cents, day) for p in made if (day := lands_on(account, p)) >= today),
        *((row.kind, row.amount_cents, told.day_of(account, row)) for row in rows),
    ]
    return every[:most]


def lands_on(account: Account, payment: Payment) -> date:
    return payment.collection_date or permission.collection_day(account, payment)
