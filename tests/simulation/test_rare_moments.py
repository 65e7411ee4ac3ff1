"""Moments too rare to leave to a seed, staged on the in-memory clients."""

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from payment_plans.domain.accounts.payment import Payment, PaymentState
from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.agreements.payer import Payer
from payment_plans.domain.ids import PayerKey
from payment_plans.forms.people import AuthorizationForm, CustomerForm, InstrumentForm
from payment_plans.forms.plans import PlanForm
from payment_plans.services import account_store, fan_out
from payment_plans.services.access import merchants
from payment_plans.services.agreements import plans
from payment_plans.services.billing import charging
from payment_plans.services.billing.dispatch import dispatch_due
from payment_plans.services.payers import customers
from payment_plans.services.session import Session
from payment_plans.store import listing
from payment_plans.store.table import Uncertain
from payment_plans.wiring import World, build
from payment_plans_cli.sandbox.template import Template
from tests.simulation.aws import clients_for
from tests.simulation.aws.errors import refusal
from tests.support.shop import terms


@pytest.fixture
def stage():
    stage = SimpleNamespace(now=datetime(2027, 1, 10, 3, tzinfo=UTC))
    template = Template("stage", {"Mode": "sandbox"})
    clients = clients_for(template, lambda: stage.now.timestamp())
    environment = {
        k: v for function in template.functions().values() for k, v in function["Environment"].items()
    }
    world = World(client=clients.__getitem__, now=lambda: stage.now, sleep=lambda seconds: None, workers=1)
    stage.app, stage.dynamodb, stage.sqs = build(environment, world), clients["dynamodb"], clients["sqs"]
    merchant_id = merchants.create(stage.app, "Gym", "sandbox").merchant_id
    stage.session = lambda **more: Session(stage.app, merchant_id, **more)
    stage.customer_id = customers.create(stage.session(), CustomerForm()).id
    customers.add_instrument(stage.session(), stage.customer_id, InstrumentForm(token="tok_ok"))
    return stage


def new_plan(stage):
    form = PlanForm(**terms(customer_id=stage.customer_id, activate=True))
    return PayerKey(plans.create(stage.session(), form).id, stage.customer_id)


def plan_count(stage):
    return len(list(listing.children(stage.app.table, stage.session().merchant_id, Payer, stage.customer_id)))


def answer_in_progress(stage, times):
    """As when the SDK repeats a transaction that timed out, and which then commits after all."""
    transact, left = stage.dynamodb.transact_write_items, iter(range(times))

    def in_progress(**request):
        transact(**request)
        if next(left, None) is not None:
            raise refusal("TransactionInProgressException")

    stage.dynamodb.transact_write_items = in_progress


def test_a_transaction_still_in_progress_is_waited_for_and_not_made_again(stage):
    answer_in_progress(stage, times=2)

    new_plan(stage)

    assert plan_count(stage) == 1


def test_a_transaction_that_stays_in_progress_is_an_error_and_not_made_again(stage):
    answer_in_progress(stage, times=100)

    with pytest.raises(Uncertain):
        new_plan(stage)

    assert plan_count(stage) == 1


def test_a_write_that_landed_unheard_and_was_overwritten_is_not_made_again(stage):
    put = stage.dynamodb.put_item

    def repeated_too_late(**request):
        stage.dynamodb.put_item = put
        put(**request)
        customers.update(stage.session(), stage.customer_id, CustomerForm(name="Gym member 3"))
        raise refusal("ConditionalCheckFailedException", ResponseMetadata={"RetryAttempts": 1})

    stage.dynamodb.put_item = repeated_too_late
    with pytest.raises(Uncertain):
        stage.session().transact(
            lambda tx: setattr(tx.get(Customer, stage.customer_id), "name", "Gym member 2")
        )

    assert stage.session().get(Customer, stage.customer_id).name == "Gym member 3"


def test_a_lost_hint_is_sent_again_though_the_queue_is_never_empty(stage):
    new_plan(stage)
    stage.sqs.enqueue(stage.app.payment_queue.url, "another merchant's hint", delay=0)
    released_at = []
    for minute in range(160):
        released_at += [minute] * dispatch_due(stage.app).released
        stage.now += timedelta(minutes=1)

    assert released_at == [0, 75, 150]


def test_one_throttled_lease_delays_no_other_payment(stage, logs):
    logs.errors_expected = True
    for _ in range(3):
        new_plan(stage)
    update, calls = stage.dynamodb.update_item, iter(range(100))

    def second_is_throttled(**request):
        if next(calls) == 1:
            raise refusal("ThrottlingException")
        return update(**request)

    stage.dynamodb.update_item = second_is_throttled

    assert [dispatch_due(stage.app).released for _ in range(2)] == [2, 1]


def test_a_new_authorization_reaches_a_payer_who_was_read_just_before_it(stage, monkeypatch):
    key = new_plan(stage)
    customers.authorize(stage.session(), stage.customer_id, AuthorizationForm(limit_cents=1, currency="USD"))
    batch = stage.session()
    batch.read(lambda tx: account_store.open_account(tx, key))
    charging.bill(stage.session(), key)
    assert stage.session().get(Payment, key.payment_id(1)).state is PaymentState.REQUIRES_APPROVAL
    with monkeypatch.context() as died:
        died.setattr(fan_out, "follow_up", lambda session: None)
        customers.authorize(stage.session(), stage.customer_id, AuthorizationForm(limit_cents=5000))

    # A batch read is no snapshot: it has the payer from before, and the customer from after.
    fan_out.fan_out_customer(
        stage.session(rows={k: v for k, v in batch.rows.items() if "#cus#" not in k.pk}), key.customer_id
    )

    assert stage.session().get(Payer, key.id).due <= stage.now
