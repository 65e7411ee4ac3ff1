from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from tests.support.interference import WRITES, aws_error

pytestmark = pytest.mark.moto

DUE = "2027-01-10T03:00:00Z"
ONE_CHARGE = [("2027-01-10", 1000, "succeeded")]


@pytest.fixture
def plan(shop):
    plan = shop.plan()
    shop.jump_to(DUE)
    return plan


def assert_collected_once(shop, plan):
    shop.advance_to("2027-02-09")
    [payment] = shop.payments(plan)
    assert shop.tried(plan) == ONE_CHARGE
    assert (len(payment["attempts"]), shop.events(payment)) == (1, ["payment_intent.succeeded"])
    assert shop.fresh(plan)["collected_cents"] == 1000


def at_once(work, times):
    start = Barrier(times)
    with ThreadPoolExecutor(times) as pool:
        return list(pool.map(lambda _: (start.wait(), work())[1], range(times)))


def test_nothing_is_released_a_second_early(shop, pipeline):
    shop.plan()
    shop.jump_to("2027-01-10T02:59:59Z")
    assert pipeline.tick() == 0
    shop.jump_to(DUE)
    assert [pipeline.tick(), pipeline.tick()] == [1, 0]


def test_a_due_message_delivered_again_gives_one_charge(shop, pipeline, plan):
    pipeline.tick()
    [message] = pipeline.take()
    assert pipeline.process([message, message | {"MessageId": "copy"}]) == []
    assert pipeline.process([message]) == []
    shop.jump_to("2027-01-12")  # The gateway has forgotten its idempotency key by now.
    assert pipeline.process([message]) == []
    assert_collected_once(shop, plan)


def test_a_due_message_delivered_to_four_threads_at_once_gives_one_charge(shop, pipeline, plan):
    pipeline.tick()
    messages = pipeline.take()
    assert at_once(lambda: pipeline.process(messages), 4) == [[]] * 4
    assert_collected_once(shop, plan)


@pytest.mark.parametrize("write", [1, 2, 3], ids=["the claim", "the gateway's entry", "the settling"])
def test_a_twin_that_runs_whole_before_any_write_gives_one_charge(shop, pipeline, plan, aws, write):
    pipeline.tick()
    messages = pipeline.take()
    aws.before(WRITES, lambda: pipeline.process(messages), write)
    assert pipeline.process(messages) == []
    assert aws.spent
    assert_collected_once(shop, plan)


def test_two_generators_that_both_saw_a_row_send_one_message(shop, pipeline, plan, aws):
    other = []
    aws.before(["UpdateItem"], lambda: other.append(pipeline.tick()))
    assert (pipeline.tick(), other) == (0, [1])
    assert_collected_once(shop, plan)


def test_generators_in_threads_release_each_row_once(shop, pipeline):
    plans = [shop.plan() for _ in range(4)]
    shop.jump_to(DUE)
    assert sum(at_once(pipeline.tick, 3)) == 4
    shop.run()
    assert [shop.tried(plan) for plan in plans] == [ONE_CHARGE] * 4


def test_a_lost_message_is_sent_again(shop, pipeline, plan):
    pipeline.tick()
    assert len(pipeline.take()) == 1
    assert_collected_once(shop, plan)


@pytest.mark.parametrize("moment", ["before", "after"])
def test_a_send_that_fails_or_only_seems_to_gives_one_charge(shop, pipeline, plan, aws, logs, moment):
    logs.errors_expected = True
    getattr(aws, moment)(["SendMessageBatch"], aws_error("ServiceUnavailable"))
    assert [pipeline.tick(), pipeline.tick()] == [0, 1]
    assert_collected_once(shop, plan)
