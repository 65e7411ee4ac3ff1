import json
from concurrent.futures import ThreadPoolExecutor
from time import sleep
from types import SimpleNamespace

import pytest

from payment_plans.domain.agreements.payer import Payer
from payment_plans.domain.ids import PayerKey
from payment_plans.store import layout
from payment_plans.store.parameters import Parameters
from payment_plans.transport.queue import Queue
from payment_plans_cli.sandbox import emulator

pytestmark = pytest.mark.moto


def bury(operator, body):
    emulator.client("sqs").send_message(QueueUrl=operator.output("PaymentDeadLettersUrl"), MessageBody=body)


def hint_for(operator, plan):
    payer = PayerKey(plan["id"], plan["customer_id"])
    return json.dumps(layout.key_of(operator.merchant_id, Payer, payer.id)._asdict())


def test_nothing_is_charged_under_a_hold_and_all_of_it_once_afterwards(operator, shop):
    plan = shop.plan()
    operator.run("hold", "Checking the books")
    shop.advance_to("2027-02-11")
    assert shop.tried(plan) == []
    status = operator.answer("status")
    assert status["hold"] == "Checking the books (since 2027-01-01T00:00:00Z)"
    assert status["merchants"][0]["overdue"]["charge"] == {"count": 1, "oldest": "2027-01-10T03:00:00Z"}

    assert "Checking the books" in operator.run("release").stdout

    shop.advance_to("2027-02-20")
    assert [cents for _, cents in shop.charged(plan)] == [1000, 1000]
    status = operator.answer("status")
    assert (status["hold"], status["merchants"][0]["overdue"]["charge"]["count"]) == (None, 0)
    assert operator.run("release").stdout == "Billing was not held.\n"


def test_a_hold_needs_a_reason(operator):
    assert "reason" in operator.refused("hold", " ")
    assert operator.answer("status")["hold"] is None


def test_work_that_has_only_just_fallen_due_is_not_overdue(operator, shop):
    shop.plan()
    shop.jump_to("2027-01-10T03:04:00Z")
    assert operator.answer("status")["merchants"][0]["overdue"]["charge"]["count"] == 0


def test_an_outcome_that_stays_unknown_is_named_and_a_pending_debit_is_not(operator, shop):
    lost, _ = shop.plan("tok_lost_reply"), shop.plan("tok_bank_ok")
    shop.advance_to("2027-01-10T03:00:00Z")
    assert operator.answer("status")["merchants"][0]["unknown_outcomes"] == []

    shop.jump_to("2027-01-10T03:10:00Z")

    payment_id = shop.payments(lost)[0]["id"]
    assert operator.answer("status")["merchants"][0]["unknown_outcomes"] == [payment_id]
    assert f"Unknown outcome: {operator.merchant_id} {payment_id}" in operator.run("status").stdout


def test_deliveries_that_were_given_up_on_are_counted(operator, shop):
    # The sandbox registers a public address, and never calls it.
    shop.post("/webhook_endpoints", url="https://hooks.example.com/", events=["payment_plan.activated"])
    shop.plan()
    shop.advance_to("2027-01-06")
    assert operator.answer("status")["merchants"][0]["failed_deliveries"] == 1


def test_a_dead_letter_redriven_twice_over_charges_once(operator, shop):
    plan = shop.plan()
    shop.jump_to("2027-01-10T03:00:00Z")
    for _ in range(12):
        bury(operator, hint_for(operator, plan))
    assert operator.answer("status")["payment_dead_letters"] == 12

    assert "payment queue: 12." in operator.run("redrive").stdout

    shop.stack.drain()
    assert shop.tried(plan) == [("2027-01-10", 1000, "succeeded")]
    assert emulator.messages_in(operator.output("PaymentDeadLettersUrl")) == 0


def test_redriven_letters_are_spread_at_the_gateways_rate(operator, shop, monkeypatch):
    delays, hint = [], hint_for(operator, shop.plan())
    monkeypatch.setattr(Queue, "send", lambda _, hints: delays.extend(h.delay_seconds for h in hints) or [])
    for _ in range(25):
        bury(operator, hint)
    operator.run("redrive")
    assert delays == [0] * 20 + [1] * 5


def test_a_letter_that_cannot_be_sent_back_is_kept(operator, shop, monkeypatch):
    bury(operator, hint_for(operator, shop.plan()))
    monkeypatch.setattr(Queue, "send", lambda _, hints: list(hints))
    assert "still dead letters" in operator.refused("redrive")
    assert emulator.messages_in(operator.output("PaymentDeadLettersUrl")) == 1


def test_a_letter_that_is_no_hint_is_shown_as_text_and_discarded(operator):
    bury(operator, "two\nlines")
    assert "names no row: two\\nlines" in operator.run("redrive").stdout
    status = operator.answer("status")
    assert (status["payment_dead_letters"], status["payments_queued"]) == (0, 0)


def test_a_batchs_threads_read_the_hold_from_ssm_once():
    reads = []

    def get_parameter(**request):
        reads.append(request["Name"])
        sleep(0.02)
        return {"Parameter": {"Value": "Held"}}

    ssm = SimpleNamespace(get_parameter=get_parameter, exceptions=SimpleNamespace(ParameterNotFound=KeyError))
    parameters = Parameters(lambda: ssm, "/stack", lambda: 0)
    with ThreadPoolExecutor(10) as pool:
        assert set(pool.map(lambda _: parameters.hold(), range(10))) == {"Held"}
    assert reads == ["/stack/hold"]
