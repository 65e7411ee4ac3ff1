"""The routes that exist only in the local sandbox."""

import json
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationError

from payment_plans.domain.errors import Invalid, NotFound
from payment_plans.forms.fields import FIRST_YEAR, LAST_YEAR, Flag, Form, Name
from payment_plans.gateways.sandbox import result_of
from payment_plans.gateways.sandbox_ledger import Ledger
from payment_plans.problems import WrongMethod, invalid, reply_to
from payment_plans.services.access import merchants, sign_in_links, staff
from payment_plans.services.session import Session
from payment_plans.web import Reply, Request
from payment_plans_cli.sandbox.stack import Stack

PREFIX = "/_sandbox"
MERCHANT_NAME = "Sandbox merchant"
RUNNING_CLOCK_SLACK = timedelta(minutes=1)


def parse_instant(value: object) -> datetime:
    """One without an offset is UTC."""
    try:
        instant = datetime.fromisoformat(value.strip().upper()) if isinstance(value, str) else None
    except ValueError:
        instant = None
    if instant is None or not FIRST_YEAR < instant.year <= LAST_YEAR:
        raise ValueError(f"Must be an instant before {LAST_YEAR + 1}, such as 2027-01-31T03:00:00Z.")
    return instant.replace(tzinfo=instant.tzinfo or UTC, microsecond=0).astimezone(UTC)


class ClockForm(Form):
    to: Annotated[datetime, BeforeValidator(parse_instant)]
    run: Flag | None = None


class MerchantForm(Form):
    name: Name | None = None


def new_merchant(stack: Stack, gateway: str = merchants.SANDBOX_GATEWAY, name: str | None = None) -> str:
    """Answers with its API key."""
    return merchants.create_key(merchants.create(stack.app, name or MERCHANT_NAME, gateway))[1]


def handle(stack: Stack, event: dict[str, Any]) -> dict[str, Any]:
    try:
        request = Request(event)
        session, _ = merchants.authenticate(stack.app, request.bearer_token)
        methods = _ROUTES.get(request.path.removeprefix(PREFIX))
        if methods is None:
            raise NotFound("route", field="path")
        if request.method not in methods:
            raise WrongMethod(list(methods))
        status, body = methods[request.method](stack, session, request.json())
        reply = Reply(status, json.dumps(body, default=_instant))
    except ValidationError as error:
        reply = reply_to(invalid({**found, "loc": ("body", *found["loc"])} for found in error.errors()))
    except Exception as error:
        reply = reply_to(error)
    return reply.to_event()


Answer = tuple[int, dict[str, Any]]


def _read_clock(stack: Stack, session: Session, body: dict[str, Any]) -> Answer:
    return 200, {"now": stack.clock.now()}


def _move_clock(stack: Stack, session: Session, body: dict[str, Any]) -> Answer:
    form, now = ClockForm.model_validate(body), stack.clock.now()
    if form.to < (now - RUNNING_CLOCK_SLACK if stack.clock.running else now):
        raise Invalid("to", f"The clock only moves forward; it is now {_instant(now)}.")
    if form.run is False:
        stack.jump(form.to)
    else:
        stack.advance(form.to)
    return _read_clock(stack, session, body)


def _charges(stack: Stack, session: Session, body: dict[str, Any]) -> Answer:
    ledger = Ledger(stack.aws.client("dynamodb"), stack.template.name("SandboxLedger"), session.merchant_id)
    entries = [(book.payment_id, entry) for book in ledger.books() for entry in book.entries]
    rows = [
        {
            "payment_intent_id": payment_id,
            "amount_cents": entry.amount_cents,
            "currency": entry.currency,
            "outcome": result_of(entry, stack.clock.now()).outcome,
            "at": entry.at,
            "reference": entry.reference,
            "recipient": entry.recipient,
            "refunded_cents": sum(entry.refunds.values()),
        }
        for payment_id, entry in sorted(entries, key=lambda pair: (pair[1].at, pair[1].reference))
    ]
    return 200, {"data": rows, "has_more": False}


def _notices(stack: Stack, session: Session, body: dict[str, Any]) -> Answer:
    """A restricted key must not come by an owner's link."""
    hidden = () if staff.manages(session.begin(), session.actor) else (sign_in_links.TOPIC,)
    shown = [notice for notice in stack.outbox.of(session.merchant_id) if notice["topic"] not in hidden]
    return 200, {"data": shown, "has_more": False}


def _add_merchant(stack: Stack, session: Session, body: dict[str, Any]) -> Answer:
    """On the caller's gateway, with the caller's credentials."""
    name, gateway = MerchantForm.model_validate(body).name, session.merchant.gateway
    added = merchants.create(stack.app, name or MERCHANT_NAME, gateway)
    if credentials := stack.app.parameters.credentials(session.merchant_id):
        stack.app.parameters.set_credentials(added.merchant_id, credentials)
    return 201, {"api_key": merchants.create_key(added)[1]}


def _instant(value: datetime) -> str:
    return value.strftime("%Y-%m-%dT%H:%M:%SZ")


_ROUTES: dict[str, dict[str, Callable[[Stack, Session, dict[str, Any]], Answer]]] = {
    "/clock": {"GET": _read_clock, "POST": _move_clock},
    "/charges": {"GET": _charges},
    "/merchants": {"POST": _add_merchant},
    "/notices": {"GET": _notices},
}
