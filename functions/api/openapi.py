"""The OpenAPI document: Powertools' reading of the routes, plus what holds for them all."""

import json
from collections.abc import Iterator
from functools import cache
from typing import Any

from aws_lambda_powertools.event_handler.api_gateway import Route

from api import routing
from payment_plans import problems
from payment_plans.views.webhooks import WebhookBody

PATH = f"{routing.BASE}/openapi.json"

_REFERENCE = "#/components/schemas/{model}"
_PROBLEMS = {
    400: "The body is not JSON.",
    401: "The API key is missing, wrong or revoked.",
    403: "The key lacks the scope.",
    404: "An id names nothing of this merchant's.",
    409: "The present state rules this out, or a reference is taken.",
    413: "The body is over 256 KB.",
    422: "A field or parameter is invalid.",
    429: "Too many requests.",
    503: "The table or the gateway is busy; try again.",
}
_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "A repeat within 48 hours gets the first answer.",
    "schema": {"type": "string", "maxLength": 255},
}
_WEBHOOK = {
    "operationId": "receive_event",
    "summary": "An event, signed as Standard Webhooks v1",
    "security": [],
    "parameters": [
        {"name": f"webhook-{name}", "in": "header", "required": True, "schema": {"type": "string"}}
        for name in ("id", "timestamp", "signature")
    ],
    "requestBody": {
        "content": {"application/json": {"schema": {"$ref": "#/components/schemas/WebhookBody"}}}
    },
    "responses": {
        "2XX": {"description": "Delivered."},
        "410": {"description": "Disables the endpoint."},
        "default": {"description": "Tried again, for about three days."},
    },
}


def document(server: str | None = None) -> str:
    servers = {"servers": [{"url": server or "/"}]}
    return json.dumps(_document() | servers, indent=1, sort_keys=True) + "\n"


@cache
def _document() -> dict[str, Any]:
    routes = routing.routes_of()
    generated = routing.resolver.get_openapi_json_schema(
        title="payment-plans",
        version="1",
        description="Money is an integer in the currency's ISO 4217 minor unit. Instants are UTC.",
    )
    spec: dict[str, Any] = json.loads(generated)
    components = spec["components"]
    for name in ("HTTPValidationError", "ResponseValidationError", "ValidationError"):
        components["schemas"].pop(name, None)
    for model in (problems.Problem, WebhookBody):
        schema = model.model_json_schema(ref_template=_REFERENCE)
        components["schemas"] = schema.pop("$defs") | components["schemas"] | {model.__name__: schema}
    content = {problems.MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    components["responses"] = {
        f"Problem{status}": {"description": text, "content": content} for status, text in _PROBLEMS.items()
    }
    components["securitySchemes"] = {"apiKey": {"type": "http", "scheme": "bearer"}}
    for route in routes:
        _complete(spec["paths"][route.openapi_path][route.method.lower()], route)
        if form := routing.query_form(route):
            components["schemas"].pop(form.__name__, None)
    return spec | {"security": [{"apiKey": []}], "webhooks": {"event": {"post": _WEBHOOK}}}


def _complete(operation: dict[str, Any], route: Route) -> None:
    method, path, name = route.method, route.openapi_path, route.func.__name__
    operation["responses"] |= {str(s): {"$ref": f"#/components/responses/Problem{s}"} for s in _PROBLEMS}
    operation["operationId"], operation["summary"] = name, name.replace("_", " ").capitalize()
    scopes = "` and `".join((routing.scope_of(method, path), *routing.further_scopes(path)))
    operation["description"] = f"Needs the scope `{scopes}`."
    operation["tags"] = [routing.resource_of(path)]
    in_path = [parameter for parameter in operation.get("parameters", []) if parameter["in"] == "path"]
    operation["parameters"] = [*in_path, *_in_query(route), *([_IDEMPOTENCY_KEY] if method == "POST" else [])]


def _in_query(route: Route) -> Iterator[dict[str, Any]]:
    """Powertools drops the bounds of a query model's fields, and leaves its enums dangling."""
    form = routing.query_form(route)
    fields = form.model_json_schema(ref_template=_REFERENCE)["properties"] if form else {}
    for name, schema in fields.items():
        yield {"name": name, "in": "query", "schema": schema["anyOf"][0] if "anyOf" in schema else schema}
