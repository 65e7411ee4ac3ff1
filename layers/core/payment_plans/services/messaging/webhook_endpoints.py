"""Managing webhook endpoints."""

from datetime import timedelta
from typing import Any

from payment_plans.domain.errors import Invalid
from payment_plans.domain.messaging.webhook_endpoint import SECRET_OVERLAP, Endpoint, Endpoints
from payment_plans.forms.merchants import EndpointChange, EndpointForm, RotationForm
from payment_plans.services.outbox import ENDPOINTS
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction
from payment_plans.transport.reach import Unreachable
from payment_plans.transport.signing import new_secret


def every(session: Session) -> Endpoints:
    return _open(session.begin())


def create(session: Session, form: EndpointForm) -> Endpoint:
    app, fields = session.app, _fields(session, form)

    def add(tx: Transaction) -> Endpoint:
        secret = new_secret(app.random.randbytes(32))
        endpoint = Endpoint(
            id=app.new_id("whe"), secret=secret, created_at=tx.now, updated_at=tx.now, **fields
        )
        _open(tx).add(endpoint)
        return endpoint

    return session.transact(add)


def update(session: Session, endpoint_id: str, form: EndpointChange) -> Endpoint:
    fields = _fields(session, form)
    return session.transact(lambda tx: _open(tx).change(endpoint_id, tx.now, **fields))


def delete(session: Session, endpoint_id: str) -> Endpoint:
    return session.transact(lambda tx: _open(tx).remove(endpoint_id))


def rotate_secret(session: Session, endpoint_id: str, form: RotationForm) -> Endpoint:
    """For a while, deliveries carry a signature by each secret."""
    overlap = SECRET_OVERLAP if form.overlap_hours is None else timedelta(hours=form.overlap_hours)

    def rotate(tx: Transaction) -> Endpoint:
        endpoints = _open(tx)
        return endpoints.change(
            endpoint_id,
            tx.now,
            secret=new_secret(session.app.random.randbytes(32)),
            previous_secret=endpoints.get(endpoint_id).secret,
            previous_secret_expires_at=tx.now + overlap,
        )

    return session.transact(rotate)


def _open(tx: Transaction) -> Endpoints:
    return tx.find(*ENDPOINTS) or tx.add(Endpoints(id=ENDPOINTS[1]))


def _fields(session: Session, form: EndpointChange) -> dict[str, Any]:
    if form.url:
        try:
            session.app.sender.check(form.url)
        except Unreachable as refusal:
            raise Invalid("url", str(refusal)) from None
    fields = form.given() | {k: v for k, v in form.sent().items() if k in ("events", "description")}
    return fields | ({"events": tuple(dict.fromkeys(form.events))} if form.events else {})
