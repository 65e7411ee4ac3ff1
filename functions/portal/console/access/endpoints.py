"""Webhook endpoints: where events go, which ones, and under what secret."""

from itertools import groupby

from payment_plans.domain.errors import Invalid
from payment_plans.domain.event_types import EventType
from payment_plans.domain.messaging.webhook_endpoint import SECRET_OVERLAP, Endpoint, EndpointStatus
from payment_plans.forms.merchants import EndpointChange, EndpointForm, NoFields, RotationForm
from payment_plans.services.messaging import webhook_endpoints
from payment_plans.web import Reply
from portal.console.access import shown_once
from portal.console.fields import Field, Input
from portal.console.sheets import Section, Sheet, Values
from portal.console.visit import ConsoleVisit
from portal.routing import Routes
from portal.words import phrase

routes = Routes()
WEBHOOKS = "/settings/webhooks"
ENDPOINT = f"{WEBHOOKS}/(whe_[0-9a-z]+)"
READ, WRITE = "webhook_endpoints:read", "webhook_endpoints:write"
_VERIFY = "Verify each delivery with it, as Standard Webhooks describes."
_TICKS = {event.replace(".", "_"): event for event in EventType}
_DETAILS = (
    Field("url", "URL", hint="It gets a POST for each event.", required=True, whole=True),
    Field("description", "Description", whole=True),
)
_STATUS = Field(
    "status",
    "Status",
    Input.CHOICE,
    "While it is disabled, events are not sent to it, then or later.",
    {status: phrase(status) for status in EndpointStatus},
    whole=True,
)
_WHICH = Field(
    "which",
    "Events",
    Input.RADIO,
    options={
        "all": "All: Also those that later releases add.",
        "chosen": "Only some: Those that you tick below.",
    },
    required=True,
    whole=True,
)
_EVENTS = [
    Section(
        [Field(name, event, Input.TICK) for name, event in ticks], f"{phrase(subject)} events", folded=True
    )
    for subject, ticks in groupby(
        sorted(_TICKS.items(), key=lambda tick: tick[1].partition(".")[0]),
        key=lambda tick: tick[1].partition(".")[0],
    )
]


@routes.get(WEBHOOKS, READ)
def list_endpoints(visit: ConsoleVisit) -> Reply:
    return visit.page("console/endpoints.html", endpoints=webhook_endpoints.every(visit.session).all[::-1])


@routes.form(f"{WEBHOOKS}/new", WRITE)
def create_endpoint(visit: ConsoleVisit) -> Reply:
    sheet = Sheet(
        "New webhook endpoint",
        "Create endpoint",
        WEBHOOKS,
        "Events hold payers' details and links, so send them only to a server that you trust.",
        [Section([*_DETAILS, _WHICH]), *_EVENTS],
        {"which": "all"},
        complete=_with_events,
    )

    def make(form: EndpointForm) -> str:
        return webhook_endpoints.create(visit.session, form).secret

    return shown_once.serve(visit, sheet, EndpointForm, make, "The endpoint's signing secret", _VERIFY)


@routes.form(ENDPOINT, WRITE)
def edit_endpoint(visit: ConsoleVisit, endpoint_id: str) -> Reply:
    endpoint = _endpoint(visit, endpoint_id)
    values = dict(endpoint) | {"which": "all" if endpoint.events is None else "chosen"}
    values |= {name: event in (endpoint.events or ()) for name, event in _TICKS.items()}

    def complete(changed: Values) -> Values:
        """The events are one value, so a change to any box sends them all."""
        choice = {name: visit.fields.get(name) for name in ("which", *_TICKS)}
        if changed.get("which") == "all":  # The boxes still show the choice that this replaces.
            choice = dict.fromkeys(_TICKS) | {"which": "all"}
        return _with_events(changed | choice) if changed.keys() & choice.keys() else changed

    sections = [Section([*_DETAILS, _STATUS, _WHICH]), *_EVENTS]
    sheet = Sheet(
        "Edit endpoint", "Save changes", WEBHOOKS, "", sections, values, edits=True, complete=complete
    )
    return sheet.serve(
        visit,
        EndpointChange,
        lambda form: webhook_endpoints.update(visit.session, endpoint_id, form),
        f"{WEBHOOKS}?done=saved",
    )


@routes.form(f"{ENDPOINT}/rotate", WRITE)
def rotate_secret(visit: ConsoleVisit, endpoint_id: str) -> Reply:
    overlap = Field(
        "overlap_hours",
        "Hours for which the old one still signs",
        Input.NUMBER,
        "0 if it has leaked.",
        required=True,
    )
    sheet = Sheet(
        "Replace the signing secret?",
        "Replace secret",
        WEBHOOKS,
        f"Meanwhile, deliveries to {_endpoint(visit, endpoint_id).url} carry a signature by both.",
        [Section([overlap])],
        {"overlap_hours": int(SECRET_OVERLAP.total_seconds()) // 3600},
    )

    def make(form: RotationForm) -> str:
        return webhook_endpoints.rotate_secret(visit.session, endpoint_id, form).secret

    return shown_once.serve(visit, sheet, RotationForm, make, "The new signing secret", _VERIFY)


@routes.form(f"{ENDPOINT}/delete", WRITE)
def delete_endpoint(visit: ConsoleVisit, endpoint_id: str) -> Reply:
    # A post may be a second click, which finds it gone.
    url = "it" if visit.posted else _endpoint(visit, endpoint_id).url
    intro = f"Nothing more is sent to {url}, and its pending deliveries fail. This cannot be undone."
    return Sheet("Delete this endpoint?", "Delete endpoint", WEBHOOKS, intro, danger=True).serve(
        visit,
        NoFields,
        lambda _: webhook_endpoints.delete(visit.session, endpoint_id),
        f"{WEBHOOKS}?done=removed",
    )


def _endpoint(visit: ConsoleVisit, endpoint_id: str) -> Endpoint:
    return webhook_endpoints.every(visit.session).get(endpoint_id)


def _with_events(values: Values) -> Values:
    events = [event for name, event in _TICKS.items() if values.pop(name, None)]
    everything = values.pop("which") == "all"
    if not everything and not events:
        raise Invalid("which", "Tick at least one event below.")
    if everything and events:
        raise Invalid("which", "You also ticked events. Choose Only some, or untick them.")
    return values | {"events": None if everything else events}
