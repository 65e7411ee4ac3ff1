"""Notes who did what to a consent or a payment, from how it changed, so that no use case can forget to."""

from collections.abc import Iterator
from datetime import datetime

from payment_plans.domain.accounts.payment import Payment, PaymentState, Resolution
from payment_plans.domain.actor import Actor, Deed, DeedKind
from payment_plans.domain.agreements.consent import Consent
from payment_plans.domain.event_types import EventType

KEPT = 30
"""For one payment. A consent's acceptances have a limit of their own."""
_OF_CONSENT = {
    EventType.CONSENT_REQUESTED: DeedKind.INVITED,
    EventType.CONSENT_ACCEPTED: DeedKind.ACCEPTED,
    EventType.CONSENT_DECLINED: DeedKind.ENDED,
    EventType.CONSENT_REVOKED: DeedKind.ENDED,
    EventType.CONSENT_CANCELED: DeedKind.ENDED,
}
_BY_HAND = {Resolution.MARKED_PAID: DeedKind.MARKED_PAID, Resolution.FORGIVEN: DeedKind.FORGIVEN}


def sign_consent(consent: Consent, actor: Actor, now: datetime) -> None:
    for kind in (_OF_CONSENT[event] for event, _ in consent.recorded if event in _OF_CONSENT):
        number = len(consent.acceptances) if kind is DeedKind.ACCEPTED else 0
        consent.deeds = (*consent.deeds, Deed(kind=kind, at=now, actor=actor, number=number))


def sign_payment(before: Payment, payment: Payment, actor: Actor, now: datetime) -> None:
    done = (Deed(kind=kind, at=now, actor=actor, number=n) for kind, n in _done(before, payment, now))
    payment.deeds = (*payment.deeds, *done)[-KEPT:]


def _done(before: Payment, payment: Payment, now: datetime) -> Iterator[tuple[DeedKind, int]]:
    for number in range(len(before.refunds), len(payment.refunds)):
        yield DeedKind.REFUNDED, number + 1
    settled = [
        new.number
        for old, new in zip(before.attempts, payment.attempts, strict=False)
        if old.outcome is not new.outcome
    ]
    yield from ((DeedKind.SETTLED, number) for number in settled)
    if payment.resolution in _BY_HAND and payment.resolution is not before.resolution:
        yield _BY_HAND[payment.resolution], 0
    if any(event is EventType.PAYMENT_REVERSED for event, _ in payment.recorded):
        yield DeedKind.REVERSED, 0
    retry_at = payment.next_attempt_at if payment.state is PaymentState.RETRYING else None
    if payment.approval not in (None, before.approval):
        yield DeedKind.APPROVED, 0
    elif retry_at and retry_at != before.next_attempt_at and not settled:
        yield DeedKind.RETRIED if retry_at <= now else DeedKind.RETRY_MOVED, 0
