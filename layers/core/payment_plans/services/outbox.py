"""Turns recorded events into rows of the very transaction that made the change."""

from collections.abc import Iterator
from itertools import chain

from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.agreements.plan import HistoryEntry, Plan
from payment_plans.domain.entity import Entity
from payment_plans.domain.event_types import EventType
from payment_plans.domain.ids import delivery_id
from payment_plans.domain.merchants.merchant import Merchant
from payment_plans.domain.messaging.webhook_delivery import Delivery
from payment_plans.domain.messaging.webhook_endpoint import NOTICES, Endpoint, Endpoints, Event
from payment_plans.services.app import App
from payment_plans.store.due import LEASE
from payment_plans.store.transaction import Transaction
from payment_plans.views.base import Viewpoint

ENDPOINTS = (Endpoints, "all")


def add_events(app: App, tx: Transaction, changed: list[Entity], seen: Viewpoint) -> list[Delivery]:
    from payment_plans.views.webhooks import event_data  # Every view; a cold read needs only one.

    deliveries = []
    for event_type, entity in chain.from_iterable(map(_reports, changed)):
        event = tx.add(Event(id=app.new_id("evt"), type=event_type, data=event_data(entity, seen)))
        if isinstance(entity, Plan):
            tx.add(_history(app, entity, event_type))
        for endpoint in _recipients(tx, event):
            delivery = Delivery(id=delivery_id(event.id, endpoint.id), event_type=event_type, round_at=tx.now)
            tx.lease(tx.add(delivery), tx.now + LEASE)
            deliveries.append(delivery)
    return deliveries


def _recipients(tx: Transaction, event: Event) -> Iterator[Endpoint]:
    endpoints = tx.find(*ENDPOINTS, peek=True)
    yield from (endpoint for endpoint in (endpoints.all if endpoints else ()) if endpoint.wants(event.type))
    if NOTICES.wants(event.type):
        customer = tx.get(Customer, str(event.data["customer_id"]), peek=True)
        if tx.get(Merchant, tx.merchant_id, peek=True).can_notify(customer):
            yield NOTICES


def _reports(entity: Entity) -> list[tuple[EventType, Entity]]:
    """The last event shows the entity as committed; each earlier one, as it was a version before."""
    reports = []
    for behind, (event_type, snapshot) in enumerate(reversed(entity.recorded)):
        stamps = {
            "version": entity.version - behind,
            "created_at": entity.created_at,
            "updated_at": entity.updated_at,
        }
        reports.append((event_type, snapshot.model_copy(update=stamps) if behind else entity))
    return reports[::-1]


def _history(app: App, plan: Plan, event: EventType) -> HistoryEntry:
    return HistoryEntry(
        id=f"{plan.id}/{app.new_id('his')}",
        event=event,
        state=plan.state,
        state_reason=plan.state_reason,
        revision=plan.revision,
        change=plan.last_change if event is EventType.PLAN_UPDATED else None,
    )
