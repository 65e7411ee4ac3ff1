"""What came of a charge that a page made: the way to the bank, and the result in words."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.charge import Outcome
from payment_plans.domain.accounts.payment import Payment, Resolution
from payment_plans.domain.ids import PayerKey, split_payment_id
from payment_plans.languages.speech import _, money, ngettext, sentences
from payment_plans.services.billing.payer_present import MOST_PAYMENTS
from payment_plans.services.self_service import forecast
from payment_plans.web import Reply
from portal import methods, words
from portal.visit import Visit

BANK = "/bank/(pi_[0-9a-z]+)"


class Line(NamedTuple):
    text: str
    tone: str
    receipt: Payment | None = None


@dataclass(frozen=True)
class Outcomes:
    """From the payments as they now stand, so an address that is opened again tells no old story."""

    payments: list[Payment]
    accounts: Iterable[Account]

    @property
    def lines(self) -> list[Line]:
        paid = [p for p in self.payments if p.resolution is Resolution.COLLECTED]
        others = [line for p in self.payments if p not in paid and (line := _unpaid(p))]
        lines = [*([_paid(paid)] if paid else []), *others]
        if lines and all(line.tone != "bad" for line in lines) and self._more_is_due:
            lines.append(Line(_("The rest is charged within a few minutes."), "info"))
        return lines

    @property
    def _more_is_due(self) -> bool:
        due = (each for each in self.accounts if each.payer.due and each.payer.due <= each.now)
        return any(forecast.of(account).cents for account in due)


def path_after(path: str, tried: list[Payment]) -> str:
    if not tried:
        return path
    if tried[-1].action_url:
        return f"/bank/{tried[-1].id}"
    path = path.removesuffix("?done=paying")
    return f"{path}{'&' if '?' in path else '?'}tried={','.join(payment.id for payment in tried)}"


def named(visit: Visit, owns: Callable[[PayerKey], bool]) -> list[Payment]:
    """Those in the page's address."""
    ids = dict.fromkeys(visit.request.query().get("tried", "").split(",")[:MOST_PAYMENTS])
    own = [one for one in ids if (parts := split_payment_id(one)) and owns(parts[0])]
    tx = visit.session.begin()
    tx.prefetch(*((Payment, one) for one in own))
    return [payment for one in own if (payment := tx.find(Payment, one))]


def to_the_bank(visit: Visit, payment: Payment) -> Reply:
    if not payment.action_url:
        return visit.go(f"?tried={payment.id}")
    return methods.leaving(visit.page("payer/bank_leaving.html", payment=payment), payment.action_url)


def _paid(payments: list[Payment]) -> Line:
    sums: dict[str, int] = {}
    for payment in payments:
        last = next(attempt for attempt in reversed(payment.attempts) if attempt.took_money)
        sums[payment.currency] = sums.get(payment.currency, 0) + last.amount_cents
    amount = words.amounts(sums)
    if (count := len(payments)) > 1:
        return Line(
            ngettext(
                "You have paid {amount}, as {count} payment.",
                "You have paid {amount}, as {count} payments.",
                count,
                amount=amount,
            ),
            "good",
        )
    return Line(_("You have paid {amount}.", amount=amount), "good", payments[0])


def _unpaid(payment: Payment) -> Line | None:
    attempt = payment.refused or (payment.attempts[-1] if payment.attempts else None)
    if attempt is None:
        return None
    amount = money(attempt.amount_cents, payment.currency)
    if payment.refused:
        return Line(
            _("{amount} could not be sent to your bank just now, so it is not paid yet.", amount=amount),
            "warn",
        )
    if payment.action_url:
        return Line(
            _("{amount} is not paid yet: your bank still waits for you to confirm it.", amount=amount), "warn"
        )
    match attempt.outcome:
        case Outcome.UNKNOWN:
            text = _(
                "We have not heard yet whether {amount} went through. It is not taken twice.", amount=amount
            )
            return Line(sentences(text, _("Look here again in a few minutes.")), "info")
        case Outcome.PENDING:
            text = _("{amount} has been sent to your bank, and can take days.", amount=amount)
            if day := attempt.collect_on:
                text = _(
                    "{amount} has been sent to your bank, and is collected on {date}.",
                    amount=amount,
                    date=words.day(day),
                )
            return Line(text, "info")
        case Outcome.DECLINED:
            text = _("{amount} was not paid.", amount=amount)
            rest = _("Your plan goes on as before.") if payment.resolution is Resolution.DROPPED else ""
            return Line(sentences(text, words.why_declined(payment), rest), "bad")
    return None
