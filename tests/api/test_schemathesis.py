"""For a longer or another run, set FUZZ_EXAMPLES (for each route) and FUZZ_SEED."""

import json
import os
import re

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from api import openapi
from payment_plans.transport.sender import Sender
from payment_plans_cli.sandbox.front import Front
from payment_plans_cli.sandbox.loopback import LoopbackReach
from tests.support.stock import PUBLIC_URL, operations, stock

EXAMPLES, SEED = int(os.environ.get("FUZZ_EXAMPLES", 6)), int(os.environ.get("FUZZ_SEED", 1))
CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
SETTINGS = settings(
    max_examples=EXAMPLES,
    phases=[Phase.generate],
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
USES_UP_ITS_OBJECT = re.compile(
    "delete|erase|close|cancel|deactivate|revert|suspend|pause|revoke|update_plan"
)
# Strings that the schema cannot describe well enough for a generator to hit on.
PLAUSIBLE = {
    "token": "tok_ok",
    "url": PUBLIC_URL,
    "currency": "USD",
    "time_zone": "Pacific/Kiritimati",
    "email": "payer@example.com",
    "phone": "+12025550143",
    "start_date": "2027-01-31",
    "date": "2027-02-15",
    "on": "2027-02-15",
}


def never_connect(*args):
    raise ConnectionRefusedError  # A generated URL could name any port of this machine.


def fuzz(shop, described, operation, ids):
    """The statuses of the answers, each of which has been checked."""
    in_path = {name: value for name, value in ids.items() if f"{{{name}}}" in operation.path}
    known, statuses = PLAUSIBLE | ids | {"payment_instrument_id": ids["instrument_id"]}, []
    valid, invalid = (
        described.as_strategy(mode, path_parameters=in_path) for mode in schemathesis.GenerationMode
    )

    @st.composite
    def nearly_sound(draw):
        """A sound body with a few generated fields, which gets past the form to the rules."""
        case = draw(valid)
        if isinstance(case.body, dict):
            some = draw(st.permutations(sorted(case.body)))[:3]
            case.body = operation.body_for(ids) | {name: known.get(name, case.body[name]) for name in some}
        case.query = {name: known.get(name, value) for name, value in (case.query or {}).items()}
        return case

    def send(case):
        response = case.call(headers={"Authorization": f"Bearer {shop.key}"})
        case.validate_response(response, checks=CHECKS)
        statuses.append(response.status_code)

    seed(SEED)(SETTINGS(given(nearly_sound() | invalid | valid)(send)))()
    body = {"body": operation.body_for(ids), "media_type": "application/json"} if described.body else {}
    send(described.Case(path_parameters=in_path, **body))
    return statuses


@pytest.mark.slow
def test_no_request_gets_a_500_or_an_answer_outside_the_schema(open_shop):
    shop = open_shop(sender=Sender(LoopbackReach(), never_connect))
    # Without `security`, no examples are spent on leaving out the key.
    schema = schemathesis.openapi.from_dict(json.loads(openapi.document()) | {"security": []})
    schema.app = Front(shop.stack)
    ids, statuses = stock(shop), {}
    for operation in sorted(operations(), key=lambda operation: operation.method != "GET"):
        aimed = ids
        if operation.name in ("edit_payment", "skip_payment"):
            aimed = ids | {
                "payment_id": shop.get(f"/payment_plans/{ids['plan_id']}/schedule")["data"][0]["id"]
            }
        statuses[operation.name] = fuzz(shop, schema[operation.path][operation.method], operation, aimed)
        if USES_UP_ITS_OBJECT.search(operation.name) and 200 in statuses[operation.name]:
            shop = shop.neighbour()
            ids = stock(shop)
    print(sum(map(len, statuses.values())), "requests")
    assert [name for name, seen in statuses.items() if not {200, 201, 409} & set(seen)] == []
    assert sum(min(seen) < 300 for seen in statuses.values()) > 0.7 * len(statuses)
