"""Getting an event to an endpoint, or its notice to a payer."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from functools import partial

from payment_plans.domain.ids import split_delivery_id
from payment_plans.domain.messaging.webhook_delivery import (
    SENT,
    TRIES_PER_ROUND,
    Delivery,
    DeliveryAttempt,
    DeliveryState,
)
from payment_plans.domain.messaging.webhook_endpoint import NOTICES, Endpoint, EndpointStatus, Event
from payment_plans.services.app import App
from payment_plans.services.messaging import delivery_alarms, notices
from payment_plans.services.outbox import ENDPOINTS
from payment_plans.services.session import Session
from payment_plans.store import layout
from payment_plans.store.due import LEASE
from payment_plans.store.layout import Address
from payment_plans.store.transaction import Rows, Transaction
from payment_plans.transport.sender import Reply
from payment_plans.transport.signing import signed_headers
from payment_plans.views.webhooks import webhook_body

GONE = 410


def read_ahead(app: App, addresses: Iterable[Address]) -> Rows:
    """A whole batch in one request."""
    return app.table.read(
        layout.key_of(address.merchant_id, *row)
        for address in addresses
        if address.type is Delivery
        for row in ((Delivery, address.id), (Event, split_delivery_id(address.id)[0]), ENDPOINTS)
    )


def deliver(session: Session, delivery_id: str) -> bool:
    """Try once. False asks the queue for another try, or after the last, for the dead-letter queue."""
    app, tx = session.app, session.begin()
    delivery = tx.find(Delivery, delivery_id)
    if delivery is None:
        return True
    endpoint = _endpoint(tx, delivery)
    if endpoint is None or not delivery.in_round(tx.now) or delivery.tries >= TRIES_PER_ROUND:
        end_round(session, delivery_id)
        return True
    if endpoint is NOTICES and (later := notices.not_before(session, delivery)):
        session.transact(lambda tx: tx.get(Delivery, delivery_id).put_off(later))
        return True
    reply = notices.send(session, delivery) if endpoint is NOTICES else _post(app, tx, delivery, endpoint)
    attempt = DeliveryAttempt(
        at=app.now(),
        status_code=reply.status,
        error=reply.error,
        replay=delivery.replays,
        refused=reply.refused,
    )
    record = partial(_record, app, endpoint, reply, attempt)
    return delivery_alarms.transact(session, delivery_id, record) is not False


def end_round(session: Session, delivery_id: str) -> None:
    """Book the next round in the table, or after the last, give up."""

    def book(tx: Transaction, delivery: Delivery) -> None:
        untried = DeliveryAttempt(at=tx.now, replay=delivery.replays)
        if delivery.in_round(tx.now) and _endpoint(tx, delivery) is None:
            delivery.note(untried.but(error="The endpoint is disabled or deleted."))
            delivery.give_up()
        elif delivery.in_round(tx.now):
            delivery.end_round(tx.now, session.app.random.random())
            if delivery.state is DeliveryState.FAILED and not delivery.tries:
                delivery.note(untried.but(error="It could not be tried. The stack's log says why."))
        tx.end_lease(delivery)

    delivery_alarms.transact(session, delivery_id, book)


def replay(session: Session, delivery_id: str) -> Delivery:
    def restart(tx: Transaction) -> Delivery:
        delivery = tx.get(Delivery, delivery_id)
        delivery.replay(tx.now, endpoint_enabled=_endpoint(tx, delivery) is not None)
        tx.lease(delivery, tx.now + LEASE)
        return delivery

    delivery = session.transact(restart)
    session.hint([delivery])
    return delivery


def dismiss(session: Session, delivery_ids: Sequence[str]) -> None:
    """One that is being tried again, or has got through meanwhile, is left as it is."""

    def mark(tx: Transaction) -> None:
        tx.prefetch(*((Delivery, one) for one in delivery_ids))
        for delivery in (tx.get(Delivery, one) for one in delivery_ids):
            delivery.dismissed = delivery.state is DeliveryState.FAILED

    session.transact(mark)


def _post(app: App, tx: Transaction, delivery: Delivery, endpoint: Endpoint) -> Reply:
    body = webhook_body(tx.get(Event, delivery.event_id)).model_dump_json().encode()
    headers = signed_headers(delivery.event_id, int(app.wall_time()), body, endpoint.secrets(tx.now))
    return app.sender.post(endpoint.url, headers, body)


def _record(
    app: App, endpoint: Endpoint, reply: Reply, attempt: DeliveryAttempt, tx: Transaction, delivery: Delivery
) -> bool:
    delivery.note(attempt)
    if endpoint is NOTICES and attempt.status_code == SENT and not delivery.lost(attempt.replay):
        notices.note_sent(tx, delivery, attempt.at)
    if not delivery.in_round(tx.now) or attempt.replay != delivery.replays:
        return True
    if reply.final:
        delivery.give_up()
        return True
    if reply.status == GONE:
        delivery.give_up()
        current = _endpoint(tx, delivery)
        if current and current.url == endpoint.url:
            tx.get(*ENDPOINTS).change(endpoint.id, tx.now, status=EndpointStatus.DISABLED)
        return True
    if wait := _wait_asked(reply.retry_after, app.wall_time()):
        delivery.end_round(tx.now, app.random.random(), at_least=wait)
        return True
    tx.lease(delivery, tx.now + LEASE)
    return False


def _endpoint(tx: Transaction, delivery: Delivery) -> Endpoint | None:
    if delivery.endpoint_id == NOTICES.id:
        return NOTICES
    endpoints = tx.find(*ENDPOINTS, peek=True)
    endpoint = endpoints.find(delivery.endpoint_id) if endpoints else None
    return endpoint if endpoint and endpoint.enabled else None


def _wait_asked(retry_after: str | None, wall_time: float) -> timedelta | None:
    """`Retry-After`, in seconds or as a date. One of under a minute is met by the queue's own gap."""
    wait = timedelta()
    with suppress(ValueError, TypeError, OverflowError):
        if retry_after and retry_after.strip().isdigit():
            wait = timedelta(seconds=min(int(retry_after), 10**9))
        elif retry_after:
            until = parsedate_to_datetime(retry_after)
            wait = until.replace(tzinfo=until.tzinfo or UTC) - datetime.fromtimestamp(wall_time, UTC)
    return wait if wait > timedelta(minutes=1) else None
