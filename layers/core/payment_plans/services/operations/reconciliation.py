"""Compares the money that the table records with the gateway's own books. It changes neither."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from payment_plans.domain.accounts.charge import NO_TRACE, Lookup, Outcome, RefundState, Result
from payment_plans.domain.accounts.payment import Attempt, Payment
from payment_plans.domain.agreements.payer import Payer
from payment_plans.domain.errors import Invalid
from payment_plans.domain.money import format_amount
from payment_plans.gateways.port import Recorded
from payment_plans.services.session import Session
from payment_plans.store import listing

LONGEST_RANGE = timedelta(days=366)

_MOVED = (Outcome.SUCCEEDED, Outcome.PENDING, Outcome.RETURNED)
_UNSETTLED = (Outcome.UNKNOWN, Outcome.PENDING)


@dataclass(frozen=True)
class Difference:
    payment_id: str
    table: str
    gateway: str


@dataclass
class Reconciliation:
    merchant_id: str
    payments: int = 0
    unsettled: int = 0
    """Those whose outcome the table has yet to learn, and which agree as far as it knows."""
    collected_cents: dict[str, int] = field(default_factory=dict)
    """By currency, as the gateway has it, before refunds."""
    differences: list[Difference] = field(default_factory=list)


def reconcile(session: Session, since: datetime, until: datetime) -> Reconciliation:
    """Covers each payment that either side says was tried from `since` up to, not including, `until`."""
    if not timedelta() < until - since <= LONGEST_RANGE:
        raise Invalid("to", f"Must be on or after the first day, and within {LONGEST_RANGE.days} days of it.")
    found, books = Reconciliation(session.merchant_id), defaultdict(list)
    for recorded in session.gateway.history(since, until):
        books[recorded.payment_id].append(recorded)
        if held := recorded.result.held_cents:
            found.collected_cents[recorded.currency] = found.collected_cents.get(recorded.currency, 0) + held
    # A payment of any age can be retried, and no index orders attempts, so all are read.
    for payment in listing.listed(session.app.table, session.merchant_id, Payment):
        if payment.id in books or any(since <= attempt.sent_at < until for attempt in payment.attempts):
            _compare(session, found, payment.id, payment, books.pop(payment.id, []))
    for payment_id, records in books.items():
        _compare(session, found, payment_id, None, records)
    found.differences.sort(key=lambda difference: difference.payment_id)
    return found


def _compare(
    session: Session, found: Reconciliation, payment_id: str, payment: Payment | None, records: list[Recorded]
) -> None:
    results = [record.result for record in records]
    if payment is None or _difference(payment, records, results):
        # The index may lag, billing may have moved on, or a charge may lie just outside the range.
        fresh = Session(session.app, session.merchant_id)
        payment = fresh.begin().find(Payment, payment_id)
        if payment:
            now = _whole_life(fresh, payment)
            known = {result.reference for result in now}
            results = now + [result for result in results if result.reference not in known]
    found.payments += 1
    if payment is None:
        if any(result.outcome in _MOVED for result in results):
            gateway = _describe(results, records[0].currency)
            found.differences.append(Difference(payment_id, "no such payment", gateway))
    elif sides := _difference(payment, records, results):
        found.differences.append(Difference(payment_id, *sides))
    elif any(attempt.outcome in _UNSETTLED for attempt in payment.attempts):
        found.unsettled += 1


def _whole_life(session: Session, payment: Payment) -> list[Result]:
    customers = sorted({a.gateway_customer for a in payment.attempts if a.gateway_customer})
    since = session.get(Payer, payment.payer_key.id).created_at
    return session.gateway.find(Lookup(payment.id, since=since, gateway_customers=tuple(customers)))


def _difference(payment: Payment, records: list[Recorded], results: list[Result]) -> tuple[str, str] | None:
    """What each side says, if they disagree."""
    currency = next((r.currency for r in records if r.currency != payment.currency), payment.currency)
    if currency != payment.currency or not _charges_agree(payment, results):
        return _describe(payment.attempts, payment.currency), _describe(results, currency)
    for record in records:
        refunds = [r for r in payment.refunds if r.charge_reference == record.result.reference]
        made = sum(r.amount_cents for r in refunds if r.state is RefundState.SUCCEEDED)
        pending = sum(r.amount_cents for r in refunds if r.state is RefundState.PENDING)
        if not made <= record.refunded_cents <= made + pending:
            ours, theirs = (f"{format_amount(n, currency)} refunded" for n in (made, record.refunded_cents))
            return ours, theirs
    return None


def _charges_agree(payment: Payment, results: list[Result]) -> bool:
    """Declines move no money, so they need not match. An unsettled attempt may end either way."""
    theirs = {result.reference: result for result in results}
    for attempt in payment.attempts:
        only_by_hand = not attempt.reference and (attempt.settled_by_hand or attempt.code == NO_TRACE)
        if attempt.outcome in _MOVED and not only_by_hand:
            result = theirs.pop(attempt.reference, None)
            if result is None or result.amount_cents != attempt.amount_cents:
                return False
            theirs_now = Outcome.RETURNED if attempt.revived else result.outcome
            same = (attempt.outcome, attempt.held_cents) == (theirs_now, result.held_cents)
            failed_after_all = attempt.outcome is Outcome.RETURNED and not attempt.held_cents
            if not (same or attempt.unsettled or (failed_after_all and result.outcome is Outcome.DECLINED)):
                return False
        elif attempt.revived:
            theirs.pop(attempt.reference, None)
    unclaimed = [result.amount_cents for result in theirs.values() if result.outcome in _MOVED]
    by_hand = [a.amount_cents for a in payment.attempts if a.took_money and a.settled_by_hand]
    unknown = [a.amount_cents for a in payment.attempts if a.outcome is Outcome.UNKNOWN]
    return unclaimed in (by_hand, by_hand + unknown)


def _describe(charges: Iterable[Attempt | Result], currency: str) -> str:
    told = (
        f"{format_amount(each.amount_cents, currency)} {each.outcome}"
        + (f" ({format_amount(each.returned_cents, currency)} of it)" if each.returned_cents else "")
        for each in charges
    )
    return ", ".join(told) or "no charge"
