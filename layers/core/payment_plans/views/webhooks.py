"""Endpoints, events and deliveries."""

from datetime import datetime
from typing import Any, Literal

from payment_plans.domain.accounts.payment import Payment
from payment_plans.domain.agreements.consent import Consent
from payment_plans.domain.agreements.customer import Customer, Instrument
from payment_plans.domain.agreements.payer import Payer, Reminder
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.entity import Entity
from payment_plans.domain.event_types import EventType
from payment_plans.domain.messaging.webhook_delivery import Delivery, DeliveryState
from payment_plans.domain.messaging.webhook_endpoint import NOTICES, Endpoint, EndpointStatus, Event
from payment_plans.domain.topics import Topic
from payment_plans.views.base import ActorView, ObjectView, View, Viewpoint, actor_view, header
from payment_plans.views.payments import payment_view, upcoming_view
from payment_plans.views.people import consent_view, customer_view, instrument_view
from payment_plans.views.plans import plan_view


class EndpointView(ObjectView):
    url: str
    events: list[EventType]
    description: str | None
    status: EndpointStatus
    previous_secret_expires_at: datetime | None


class EndpointWithSecret(EndpointView):
    secret: str


class WebhookBody(View):
    id: str
    type: EventType
    timestamp: datetime
    data: dict[str, Any]
    actor: ActorView | None = None


class EventView(WebhookBody, ObjectView):
    pass


class DeliveryAttemptView(View):
    at: datetime
    status_code: int | None
    error: str | None


class DeliveryView(ObjectView):
    event_id: str
    event_type: EventType
    endpoint_id: str
    kind: Literal["webhook", "notice"]
    state: DeliveryState
    attempts: list[DeliveryAttemptView]
    next_attempt_at: datetime | None
    topic: Topic | None = None


def endpoint_view(endpoint: Endpoint, seen: Viewpoint) -> EndpointView:
    rotating = len(endpoint.secrets(seen.now)) > 1
    return EndpointView(
        **header(endpoint),
        url=endpoint.url,
        events=list(endpoint.events or EventType),
        description=endpoint.description,
        status=endpoint.status,
        previous_secret_expires_at=endpoint.previous_secret_expires_at if rotating else None,
    )


def endpoint_with_secret(endpoint: Endpoint, seen: Viewpoint) -> EndpointWithSecret:
    return EndpointWithSecret(**dict(endpoint_view(endpoint, seen)), secret=endpoint.secret)


def webhook_body(event: Event) -> WebhookBody:
    return WebhookBody(
        id=event.id,
        type=event.type,
        timestamp=event.created_at,
        actor=actor_view(event.actor),
        data=event.data,
    )


def event_view(event: Event, seen: Viewpoint) -> EventView:
    hidden = {"url": None} if "url" in event.data and not seen.shows_links else {}
    return EventView(**(header(event) | dict(webhook_body(event)) | {"data": event.data | hidden}))


def event_data(entity: Entity, seen: Viewpoint) -> dict[str, Any]:
    match entity:
        case Plan():
            return plan_view(entity, seen).model_dump(mode="json")
        case Payment():
            return payment_view(entity, seen).model_dump(mode="json")
        case Payer(reminders=[*_, reminder]):
            return upcoming_view(entity, reminder, reminder.currency, seen).model_dump(mode="json")
        case Customer(erased_at=datetime()):
            return customer_view(entity, seen).model_dump(mode="json")
        case Customer(subject=Instrument() as instrument):
            return instrument_view((entity, instrument), seen).model_dump(mode="json")
        case Consent():
            return consent_view(entity, seen).model_dump(mode="json")
    raise TypeError(f"no event reports a {entity.noun}")


def notice_data(payer: Payer, reminder: Reminder | None, seen: Viewpoint) -> dict[str, Any]:
    if reminder:
        return upcoming_view(payer, reminder, reminder.currency, seen).model_dump(mode="json")
    plan_id, customer_id = payer.key
    ids = {"id": payer.consent_id, "payment_plan_id": plan_id, "customer_id": customer_id}
    return ids | {"revision": payer.seen_revision}


def delivery_view(delivery: Delivery, seen: Viewpoint) -> DeliveryView:
    return DeliveryView(
        **header(delivery),
        event_id=delivery.event_id,
        event_type=delivery.event_type,
        endpoint_id=delivery.endpoint_id,
        kind="notice" if delivery.endpoint_id == NOTICES.id else "webhook",
        state=delivery.state,
        attempts=[
            DeliveryAttemptView(at=a.at, status_code=a.status_code, error=a.error) for a in delivery.attempts
        ],
        next_attempt_at=delivery.round_at,
        topic=delivery.topic,
    )
