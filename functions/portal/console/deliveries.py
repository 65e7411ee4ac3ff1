"""Webhook deliveries, their attempts, and replay."""

import json
from dataclasses import replace

from payment_plans.domain.errors import Invalid
from payment_plans.domain.messaging.webhook_delivery import Delivery, DeliveryState
from payment_plans.domain.messaging.webhook_endpoint import Event
from payment_plans.forms.queries import DeliveryQuery
from payment_plans.services import lists
from payment_plans.services.messaging import webhook_deliveries, webhook_endpoints
from payment_plans.views.webhooks import event_view, webhook_body
from payment_plans.web import Reply
from portal.console.overview import LISTED
from portal.console.visit import ConsoleVisit
from portal.routing import Routes

routes = Routes()
DELIVERY = "/deliveries/(whd_[0-9a-z]+)"
READ, WRITE = "webhook_deliveries:read", "webhook_deliveries:write"


@routes.get("/deliveries", READ)
def list_deliveries(visit: ConsoleVisit) -> Reply:
    query = visit.query(DeliveryQuery)
    page = lists.deliveries(visit.session, query)
    return visit.page("console/deliveries.html", page=page, query=query, states=list(DeliveryState))


@routes.get(DELIVERY, READ)
def show_delivery(visit: ConsoleVisit, delivery_id: str) -> Reply:
    session, endpoint, body = visit.session, None, None
    delivery = session.get(Delivery, delivery_id)
    if visit.key.allows("webhook_endpoints:read"):
        endpoint = webhook_endpoints.every(session).find(delivery.endpoint_id)
    if visit.key.allows("events:read") and (event := session.begin().find(Event, delivery.event_id)):
        seen = replace(session.viewpoint, shows_links=visit.key.allows("payment_plans:write"))
        shown = webhook_body(event).model_dump(mode="json") | {"data": event_view(event, seen).data}
        body = json.dumps(shown, indent=2, ensure_ascii=False)
    return visit.page("console/delivery.html", delivery=delivery, url=endpoint and endpoint.url, body=body)


@routes.post("/deliveries/dismiss", WRITE)
def dismiss(visit: ConsoleVisit) -> Reply:
    ids = visit.fields.get("ids", "").split()
    if not 0 < len(ids) <= LISTED:
        raise Invalid("ids", f"Name from 1 to {LISTED} deliveries.")
    return visit.change(
        lambda: webhook_deliveries.dismiss(visit.session, ids), "/attention/undelivered?done=dismissed"
    )


@routes.post(f"{DELIVERY}/replay", WRITE)
def replay(visit: ConsoleVisit, delivery_id: str) -> Reply:
    return visit.change(
        lambda: webhook_deliveries.replay(visit.session, delivery_id),
        f"/deliveries/{delivery_id}?done=replayed",
    )
