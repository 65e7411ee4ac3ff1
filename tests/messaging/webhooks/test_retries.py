from datetime import timedelta
from itertools import pairwise

import pytest

from tests.support.interference import WRITES, Interference, aws_error
from tests.support.shop import path_of

MINUTE, HOUR = timedelta(minutes=1), timedelta(hours=1)
GAPS = [5 * MINUTE, 30 * MINUTE, *(hours * HOUR for hours in (2, 5, 10, 14, 20, 24))]
NEW_YEAR = 1798761600  # 2027-01-01T00:00:00Z


def statuses(delivery):
    return [attempt["status_code"] for attempt in delivery["attempts"]]


def test_a_delivery_is_tried_for_three_days_then_fails_and_can_be_replayed(shop, subscriber, endpoint, emit):
    subscriber.status = 503
    dead_letters, rebooked = shop.stack.functions["DeadLettersFunction"], []
    handle = dead_letters.handler
    dead_letters.handler = lambda event, context: rebooked.append(event) or handle(event, context)
    delivery = emit()
    shop.advance_to("2027-01-03T12:00:00Z")  # With jitter, the last try can come after 68 hours.
    assert shop.fresh(delivery)["state"] == "pending"
    shop.advance_to("2027-02-01")

    times = [post.at for post in subscriber.posts]
    rounds = [times[start : start + 3] for start in range(0, len(times), 3)]
    assert all(tries == [tries[0], tries[0] + MINUTE, tries[0] + 2 * MINUTE] for tries in rounds)
    for (earlier, later), gap in zip(pairwise(rounds), GAPS, strict=True):
        assert 0.89 < (later[0] - earlier[-1] - MINUTE) / gap < 1.11
    assert len(rebooked) == len(rounds) == 9
    assert 68 * HOUR < times[-1] - times[0] < 84 * HOUR
    assert len({(post.headers["webhook-id"], post.body) for post in subscriber.posts}) == 1
    [failed] = shop.get("/webhook_deliveries", state="failed")["data"]
    assert (statuses(failed), failed["next_attempt_at"]) == ([503] * 27, None)

    subscriber.status = 204
    assert shop.act(delivery, "replay")["state"] == "pending"
    shop.run()
    assert subscriber.posts[-1].verified(endpoint["secret"]) == subscriber.posts[0].json
    assert (shop.fresh(delivery)["state"], statuses(shop.fresh(delivery))[-2:]) == ("succeeded", [503, 204])


@pytest.mark.parametrize(("back_at", "tries"), [("00:00:30", 2), ("00:04:00", 4)])
def test_the_tries_end_with_the_first_success(shop, subscriber, endpoint, emit, back_at, tries):
    subscriber.status = 500
    delivery = emit()
    shop.advance_to(f"2027-01-01T{back_at}Z")
    subscriber.status = 202
    shop.advance_to("2027-01-10")
    assert statuses(shop.fresh(delivery)) == [500] * (tries - 1) + [202]


def test_deliveries_that_failed_together_do_not_return_together(shop, subscriber, endpoint, emit):
    subscriber.status, subscriber.headers = 503, {"Retry-After": "61"}
    assert len({emit()["next_attempt_at"] for _ in range(6)}) > 1


def test_a_delivery_that_succeeded_can_be_replayed(shop, subscriber, endpoint, emit):
    shop.act(emit(), "replay")
    shop.advance_to("2027-01-02")
    assert len(subscriber.posts) == 2


def test_410_disables_the_endpoint_until_the_merchant_enables_it(shop, subscriber, endpoint, emit):
    subscriber.status = 410
    delivery = emit()
    emit()
    shop.advance_to("2027-01-05")
    assert (delivery["state"], shop.fresh(endpoint)["status"], len(subscriber.posts)) == (
        "failed",
        "disabled",
        1,
    )
    subscriber.status = 200
    shop.put(path_of(endpoint), status="enabled")
    shop.act(delivery, "replay")
    shop.run()
    assert shop.fresh(delivery)["state"] == "succeeded"


@pytest.mark.parametrize(
    ("retry_after", "wait"),
    [
        ("7200", 2 * HOUR),
        ("Fri, 01 Jan 2027 02:00:00 GMT", 2 * HOUR),
        ("Fri Jan  1 02:00:00 2027", 2 * HOUR),
        ("9" * 30, 24 * HOUR),
        ("30", MINUTE),
        ("-5", MINUTE),
        ("soon", MINUTE),
    ],
)
def test_retry_after_is_honoured_up_to_a_day(open_shop, listen, retry_after, wait):
    shop = open_shop(wall_time=lambda: NEW_YEAR)
    subscriber = listen(shop.stack.clock.now)
    subscriber.status, subscriber.headers = 429, {"Retry-After": retry_after}
    shop.post("/webhook_endpoints", url=subscriber.url)
    shop.act(shop.open_plan(), "close")
    shop.run()
    subscriber.status = 200
    shop.advance_to("2027-01-03")
    first, second = subscriber.posts
    assert second.at - first.at == wait


@pytest.mark.parametrize("status", [301, 307])
def test_a_redirect_is_a_failure_and_is_not_followed(subscriber, endpoint, emit, listen, status):
    elsewhere = listen()
    subscriber.status, subscriber.headers = status, {"Location": elsewhere.url}
    delivery = emit()
    assert (delivery["state"], statuses(delivery), elsewhere.posts) == ("pending", [status], [])


def test_an_event_whose_message_is_lost_still_arrives(open_shop, listen, logs):
    logs.errors_expected, aws, subscriber = True, Interference(), listen()
    shop = open_shop(client=aws.client)
    shop.post("/webhook_endpoints", url=subscriber.url)
    aws.before(["SendMessageBatch"], aws_error("ServiceUnavailable"))
    shop.act(shop.open_plan(), "close")
    shop.advance_to("2027-01-01T00:15:00Z")
    assert (len(subscriber.posts), aws.spent) == (1, True)


def test_a_post_that_could_not_be_recorded_is_made_again_under_the_same_id(open_shop, listen, logs):
    logs.errors_expected, aws, subscriber = True, Interference(), listen()
    shop = open_shop(client=aws.client)
    shop.post("/webhook_endpoints", url=subscriber.url)
    shop.act(shop.open_plan(), "close")
    aws.before(WRITES, aws_error("InternalServerError"))
    shop.advance_to("2027-01-02")
    first, second = subscriber.posts
    assert first.headers["webhook-id"] == second.headers["webhook-id"]
    assert [delivery["state"] for delivery in shop.every("/webhook_deliveries")] == ["succeeded"]
