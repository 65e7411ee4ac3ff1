"""What a merchant should look at: money that is stuck, and webhooks that have not arrived."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from itertools import islice

from payment_plans.domain.accounts.payment import Payment, PaymentState
from payment_plans.domain.agreements.consent import Consent
from payment_plans.domain.agreements.payer import Payer
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.ids import PayerKey
from payment_plans.domain.messaging.webhook_delivery import Delivery, DeliveryState
from payment_plans.services.lists import Page
from payment_plans.services.session import Session
from payment_plans.store import layout, listing
from payment_plans.store.layout import E, Index

SHOWN = 10
EXAMINED = 200
"""Of each state, newest first. A failed payment stays `failed` after it is written off."""


def failed(session: Session) -> Page[Payment]:
    states = (PaymentState.FAILED, PaymentState.RETURNED, PaymentState.RETRYING)
    return _newest(session, Payment, states, lambda payment: payment.owed and payment.state in states)


def awaiting_approval(session: Session) -> Page[Payment]:
    state = PaymentState.REQUIRES_APPROVAL
    return _newest(session, Payment, [state], lambda payment: payment.state is state)


def flagged(session: Session) -> Page[Payment]:
    """Those with an open dispute, an unknown outcome or a replaced mark."""
    payers = listing.listed(session.app.table, session.merchant_id, Payer, Index.KIND, layout.FLAGGED)
    ids = list(islice((payer.key.payment_id(n) for payer in payers for n in payer.flagged), SHOWN + 1))
    tx = session.begin()
    tx.prefetch(*((Payment, payment_id) for payment_id in ids))
    return Page([tx.get(Payment, payment_id) for payment_id in ids[:SHOWN]], has_more=len(ids) > SHOWN)


def overpaid(session: Session) -> Page[Plan]:
    rows = listing.listed(session.app.table, session.merchant_id, Plan, Index.PLAN, layout.OVERPAID)
    found = list(islice((plan for plan in rows if plan.tally.overpaid), SHOWN + 1))
    return Page(found[:SHOWN], has_more=len(found) > SHOWN)


def payers_of(session: Session, consents: Iterable[Consent]) -> dict[str, Payer]:
    """By the id of their latest consent, so one that has been replaced has none."""
    tx, keys = session.begin(), [PayerKey(consent.plan_id, consent.customer_id) for consent in consents]
    tx.prefetch(*((Payer, key.id) for key in keys))
    return {payer.consent_id: payer for payer in (tx.get(Payer, key.id) for key in keys)}


def undelivered(session: Session) -> Page[Delivery]:
    """One that has not been tried yet is merely on its way."""
    states = (DeliveryState.FAILED, DeliveryState.PENDING)
    return _newest(session, Delivery, states, lambda d: d.state in states and bool(d.attempts))


def _newest(
    session: Session, entity_type: type[E], states: Iterable[StrEnum], keep: Callable[[E], bool]
) -> Page[E]:
    """`keep` checks the state again, as the index may lag."""
    found: dict[str, E] = {}
    unexamined = False
    for state in states:
        rows = listing.listed(
            session.app.table, session.merchant_id, entity_type, Index.STATE, state, page_size=50
        )
        kept = list(islice(filter(keep, islice(rows, EXAMINED)), SHOWN + 1))
        found |= {row.id: row for row in kept}
        unexamined |= next(rows, None) is not None
    newest = sorted(found.values(), key=layout.order_of, reverse=True)
    return Page(newest[:SHOWN], has_more=unexamined or len(newest) > SHOWN)
