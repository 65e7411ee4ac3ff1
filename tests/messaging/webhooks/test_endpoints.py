import pytest

from tests.support.shop import path_of
from tests.support.stock import PUBLIC_URL


def test_an_endpoint_gets_only_the_events_that_it_names(shop, subscriber):
    shop.post(
        "/webhook_endpoints", url=subscriber.url, events=[" Payment_Plan.CLOSED", "payment_plan.closed"]
    )
    shop.act(shop.plan(), "close")
    shop.run()
    assert [post.json["type"] for post in subscriber.posts] == ["payment_plan.closed"]


def test_an_endpoint_hears_nothing_of_another_merchant(shop, subscriber, endpoint):
    shop.neighbour().plan()
    shop.run()
    assert subscriber.posts == []


def test_the_path_and_query_of_the_url_are_kept(shop, subscriber, emit):
    shop.post("/webhook_endpoints", url=f" http://LOCALHOST:{subscriber.port}/In/é?token=a%2Fb#part ")
    emit()
    [post] = subscriber.posts
    assert (post.path, post.headers["Host"]) == ("/In/%C3%A9?token=a%2Fb", f"localhost:{subscriber.port}")


def test_a_retry_goes_to_the_corrected_url(shop, subscriber, endpoint, emit, listen):
    subscriber.status, corrected = 404, listen()
    delivery = emit()
    shop.put(path_of(endpoint), url=corrected.url)
    shop.advance_to("2027-01-02")
    assert (len(subscriber.posts), len(corrected.posts)) == (1, 1)
    assert shop.fresh(delivery)["state"] == "succeeded"


@pytest.mark.parametrize(("method", "body"), [("DELETE", {}), ("PUT", {"status": "disabled"})])
def test_nothing_more_goes_to_a_deleted_or_disabled_endpoint(shop, subscriber, endpoint, emit, method, body):
    subscriber.status = 500
    delivery = emit()
    shop.call(method, path_of(endpoint), 200, json=body)
    emit()
    shop.advance_to("2027-01-05")
    assert len(subscriber.posts) == 1
    assert [one["state"] for one in shop.every("/webhook_deliveries")] == ["failed"]
    shop.refused(409, "POST", f"{path_of(delivery)}/replay")


def test_a_subscriber_may_call_the_api_before_it_answers(shop, subscriber, endpoint, emit):
    states = []

    def look_then_answer(handler):
        states.append(shop.fresh(subscriber.posts[-1].json["data"])["state"])
        subscriber.answer(handler)

    subscriber.behave = look_then_answer
    assert (emit()["state"], states) == ("succeeded", ["closed"])


def test_a_merchant_has_at_most_ten_endpoints(shop):
    for _ in range(10):
        shop.post("/webhook_endpoints", url=PUBLIC_URL)
    assert "at most 10" in shop.call("POST", "/webhook_endpoints", 409, json={"url": PUBLIC_URL})["detail"]
