"""What has happened to a plan: its history, its payers' answers and each attempt, in one order."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple

from payment_plans.domain.accounts.charge import Outcome, RefundState
from payment_plans.domain.accounts.journal import EntryKind, JournalEntry
from payment_plans.domain.accounts.payment import Payment, Resolution
from payment_plans.domain.agreements.consent import Consent
from payment_plans.domain.agreements.plan import Change, ChangeType, HistoryEntry, Plan
from payment_plans.domain.agreements.plan_states import Reason
from payment_plans.domain.event_types import EventType
from payment_plans.domain.money import format_amount
from portal.words import day, phrase

LENGTH = 12

_OUTCOMES = {
    Outcome.SUCCEEDED: ("collected", "good"),
    Outcome.DECLINED: ("declined", "bad"),
    Outcome.RETURNED: ("collected, then returned", "bad"),
    Outcome.PENDING: ("is with the bank", "info"),
    Outcome.UNKNOWN: ("sent; outcome not yet known", "info"),
}
_CHANGES = {
    ChangeType.FIELDS: "Changed: {fields}",
    ChangeType.PAYMENT_EDITED: "{old} changed to {new}",
    ChangeType.PAYMENT_SKIPPED: "{old} skipped",
    ChangeType.EXTRA_PAYMENT: "Extra payment of {new} added",
    ChangeType.OUTSIDE_PAYMENT: "Outside payment of {new} recorded",
}
_REASONS = {
    Reason.PAYMENT_FAILED: ("Suspended for a failed payment", "bad"),
    Reason.COMPLETED: ("Plan completed", "good"),
}


class Moment(NamedTuple):
    at: datetime
    text: str
    tone: str = ""
    who: str = ""


def of(
    plan: Plan,
    history: list[HistoryEntry],
    consents: list[Consent],
    payments: list[Payment],
    names: dict[str, str],
    journal: Sequence[JournalEntry] = (),
) -> list[Moment]:
    """Newest first, as the lists come. Within one second, causes come before their effects."""
    entries = [of_entry(plan, entry) for entry in reversed(history)]
    effects = [moment for moment in entries if (moment.text, moment.tone) in _REASONS.values()]
    moments = [
        Moment(plan.created_at, "Plan created"),
        *(m for c in reversed(consents) for m in _of_consent(c, names.get(c.customer_id, ""))),
        *(moment for moment in entries if moment not in effects),
        *(m for p in reversed(payments) for m in _of_payment(p, names.get(p.payer_key.customer_id, ""))),
        *(_of_reversal(e, names) for e in reversed(journal) if e.kind is EntryKind.REVERSED),
        *effects,
    ]
    return sorted(moments, key=lambda moment: moment.at)[::-1][:LENGTH]


def of_entry(plan: Plan, entry: HistoryEntry) -> Moment:
    if entry.change:
        return Moment(entry.created_at, _change(entry.change, plan.terms.currency), "info")
    if entry.event is EventType.PLAN_OVERPAID:
        return Moment(entry.created_at, "Plan overpaid", "warn")
    if entry.event is not EventType.PLAN_UPDATED and entry.state_reason in _REASONS:
        return Moment(entry.created_at, *_REASONS[entry.state_reason])
    return Moment(entry.created_at, f"Plan {entry.event.partition('.')[2]}")


def _change(change: Change, currency: str) -> str:
    def payment(cents: int | None, on: date | None) -> str:
        return f"{format_amount(cents or 0, currency)} on {day(on) if on else ''}"

    old = payment(change.old_amount_cents, change.old_date)
    new = payment(change.new_amount_cents, change.new_date)
    fields = ", ".join(phrase(name.removesuffix("_cents")).lower() for name in change.fields)
    return _CHANGES.get(change.type, phrase(change.type)).format(old=old, new=new, fields=fields)


def _of_reversal(entry: JournalEntry, names: dict[str, str]) -> Moment:
    undone = "canceled" if entry.reverses is EntryKind.WRITTEN_OFF else "recorded as paid"
    text = f"{format_amount(entry.amount_cents, entry.currency)} reversed: it was {undone} by mistake"
    return Moment(entry.at, text, "warn", names.get(entry.payer_key.customer_id, ""))


def _of_consent(consent: Consent, who: str) -> Iterator[Moment]:
    if not consent.held:
        yield Moment(consent.created_at, "Payer invited", who=who)
        for acceptance in consent.acceptances:
            yield Moment(acceptance.evidence.at, "Terms accepted", "good", who)
    if consent.ending:
        yield Moment(consent.ending.at, f"Consent {consent.state}", "warn", who)


def _of_payment(payment: Payment, who: str) -> Iterator[Moment]:
    def money(cents: int) -> str:
        return format_amount(cents, payment.currency)

    for attempt in payment.attempts:
        if attempt.outcome in _OUTCOMES:
            verb, tone = _OUTCOMES[attempt.outcome]
            why = f": {phrase(attempt.code).lower()}" if attempt.code else ""
            yield Moment(attempt.at, f"{money(attempt.amount_cents)} {verb}{why}", tone, who)
    if payment.resolution is Resolution.MARKED_PAID and not payment.extra:
        yield Moment(payment.updated_at, f"{money(payment.debt.cents)} marked paid", "good", who)
    if payment.resolution is Resolution.FORGIVEN:
        yield Moment(payment.updated_at, f"{money(payment.debt.cents)} canceled", who=who)
    for refund in payment.refunds:
        if refund.state is RefundState.SUCCEEDED:
            yield Moment(refund.at, f"{money(refund.amount_cents)} refunded", who=who)
