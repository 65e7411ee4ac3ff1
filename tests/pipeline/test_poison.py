import json
import logging

import pytest
from pydantic import ValidationError, create_model

from payment_plans.domain.entity import Entity, Value
from payment_plans.forms.fields import Form
from payment_plans.gateways.stripe.objects import Part
from payment_plans.views.base import View
from payment_plans_cli.sandbox import emulator, stack
from tests.support.interference import WRITES, aws_error
from tests.support.shop import path_of
from tests.support.stock import PUBLIC_URL, stored

pytestmark = pytest.mark.moto

DUE = "2027-01-10T03:00:00Z"
LATER_FORMAT = {"format": {"N": "99"}}
GARBLED = {"body": {"S": "{"}}
NOT_HINTS = ["not JSON", "[]", "{}", '{"pk": 1, "sk": null}', '{"pk": "a#b#c", "sk": "-"}', "[" * 5000]


@pytest.fixture(autouse=True)
def errors_expected(logs):
    logs.errors_expected = True


def row(shop, kind, an_id):
    [item] = [item for key, item in stored(shop).items() if f"#{kind}#" in key[0] and an_id in "".join(key)]
    return item


def put(shop, item):
    emulator.client("dynamodb").put_item(TableName=shop.stack.app.table.name, Item=item)


def test_only_the_message_that_failed_is_brought_again(shop, pipeline, aws):
    for _ in range(3):
        shop.plan()
    shop.jump_to(DUE)
    pipeline.tick()
    messages = pipeline.take()
    aws.before(WRITES, aws_error("InternalServerError"))
    [failed] = pipeline.process(messages)
    assert len(shop.charged()) == 2
    assert pipeline.process([message for message in messages if message["MessageId"] == failed]) == []
    assert len(shop.charged()) == 3


def test_a_message_that_is_no_hint_holds_up_nobody_and_reaches_the_dead_letter_queue(shop, pipeline):
    plan = shop.plan()
    shop.jump_to(DUE)
    for body in NOT_HINTS:
        pipeline.send(body)
    pipeline.tick()
    shop.advance_to("2027-01-11")
    assert [charge["at"] for charge in shop.ledger(plan)] == [DUE]
    assert [message["Body"] for message in pipeline.take("PaymentDeadLetters")] == NOT_HINTS


def test_a_dead_webhook_letter_that_is_no_hint_is_logged_and_not_retried_for_ever(shop, pipeline, logs):
    pipeline.send("not JSON", "WebhookQueue")
    shop.advance_to("2027-01-01T01:00:00Z")
    assert 1 <= len(logs.errors) <= 4
    assert emulator.messages_in(shop.stack.template.queue_url("WebhookDeadLetters")) == 0


def test_a_dead_letter_that_could_not_be_rebooked_loses_no_delivery(shop, aws):
    shop.post("/webhook_endpoints", url=PUBLIC_URL)
    shop.act(shop.open_plan(), "close")
    shop.advance_to("2027-01-01T00:02:59Z")
    aws.before(WRITES, aws_error("InternalServerError"))
    shop.advance_to("2027-01-01T00:30:00Z")
    assert len(shop.every("/webhook_deliveries")[0]["attempts"]) == 6


def test_a_hint_for_a_row_that_does_not_exist_is_dropped(shop, pipeline):
    plan = shop.plan()
    payer = row(shop, "payer", plan["id"])
    pipeline.send(json.dumps({"pk": payer["pk"]["S"], "sk": f"pp_{'0' * 26}"}))
    assert pipeline.process(pipeline.take()) == []


@pytest.mark.parametrize("damage", [LATER_FORMAT, GARBLED], ids=["later format", "garbled"])
@pytest.mark.parametrize("kind", ["payer", "pp"])
def test_an_unreadable_row_holds_up_nobody_and_is_billed_once_mended(shop, pipeline, kind, damage):
    poisoned, healthy = shop.plan(), shop.plan()
    sound = row(shop, kind, poisoned["id"])
    put(shop, sound | damage)
    shop.advance_to("2027-01-10T03:10:00Z")
    assert [charge["at"] for charge in shop.ledger()] == [DUE]
    assert len(shop.payments(healthy)) == 1
    assert [poisoned["id"] in message["Body"] for message in pipeline.take("PaymentDeadLetters")] == [True]
    left = row(shop, kind, poisoned["id"])
    assert left | {"due_at": None} == sound | damage | {"due_at": None}
    put(shop, left | {name: sound[name] for name in damage})
    shop.advance_to("2027-01-10")
    assert shop.charged(poisoned) == [("2027-01-10", 1000)]


def test_the_sandboxs_clock_stops_and_says_so_when_work_keeps_failing(shop, monkeypatch):
    monkeypatch.setattr(stack, "MOST_DEAD_LETTERS_IN_ONE_MOVE", 1)
    put(shop, row(shop, "payer", shop.plan()["id"]) | GARBLED)
    message = shop.refused(409, "POST", "/_sandbox/clock", to="2027-01-11")["to"]
    assert "stopped at 2027-01-10T03:" in message


def test_an_unreadable_delivery_holds_up_no_other(shop):
    shop.post("/webhook_endpoints", url=PUBLIC_URL, events=["payment_plan.activated", "payment_plan.closed"])
    shop.act(shop.plan(), "close")
    poisoned, healthy = shop.every("/webhook_deliveries")
    put(shop, row(shop, "whd", poisoned["id"]) | GARBLED)
    shop.run()
    assert len(shop.fresh(healthy)["attempts"]) == 1


def test_the_api_neither_shows_nor_overwrites_a_row_of_a_later_format(shop, logs):
    customer = shop.customer()
    put(shop, row(shop, "cus", customer["id"]) | LATER_FORMAT)
    before = stored(shop)
    shop.refused(500, "GET", path_of(customer))
    shop.refused(500, "PUT", path_of(customer), name="Changed")
    assert stored(shop) == before
    assert "has format 99" in str(logs.errors[0].exc_info[1])


@pytest.mark.parametrize(
    "damage",
    [
        lambda body: body[:-1],
        lambda body: body.replace('"email"', '"later_field"'),
        lambda body: body.replace('"payer@example.com"', '["payer@example.com"]'),
    ],
    ids=["cut short", "unknown field", "wrong type"],
)
@pytest.mark.parametrize("listed", [False, True], ids=["alone", "in a list"])
def test_the_log_names_an_unreadable_row_and_quotes_none_of_it(shop, logs, damage, listed):
    customer = shop.customer(None, email="payer@example.com")
    sound = row(shop, "cus", customer["id"])
    put(shop, sound | {"body": {"S": damage(sound["body"]["S"])}})
    shop.refused(500, "GET", "/customers" if listed else path_of(customer))
    [logged] = [logging.Formatter().format(error) for error in logs.errors]
    assert sound["pk"]["S"] in logged
    assert "example.com" not in logged


@pytest.mark.parametrize("base", [Entity, Value, Form, View, Part])
def test_no_models_error_would_quote_its_input_in_a_log(base):
    with pytest.raises(ValidationError) as refused:
        create_model("Contact", __base__=base, phone=(int, ...))(phone="+1 555 0100")
    assert "555" not in str(refused.value)
