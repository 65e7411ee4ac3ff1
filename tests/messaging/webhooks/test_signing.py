import time

import pytest
from standardwebhooks import WebhookVerificationError

from tests.support.shop import path_of


def test_the_standard_library_verifies_every_delivery_of_a_plans_life(shop, subscriber, endpoint):
    began = int(time.time())
    plan = shop.plan(total_count=1, name="Café 東京")
    shop.advance_to("2027-01-10")
    bodies = {post.json["type"]: post.verified(endpoint["secret"]) for post in subscriber.posts}
    assert len(subscriber.posts) == 4
    assert bodies["payment_instrument.created"]["data"]["customer_id"] == plan["customer_id"]
    assert bodies["payment_plan.activated"]["data"] == plan
    assert bodies["payment_intent.succeeded"]["data"] == shop.payments(plan)[0]
    assert bodies["payment_intent.succeeded"]["timestamp"] == "2027-01-10T03:00:00Z"
    assert bodies["payment_plan.closed"]["data"]["state_reason"] == "completed"
    for post in subscriber.posts:
        assert list(post.json) == ["id", "type", "timestamp", "data", "actor"]
        assert shop.get(f"/events/{post.headers['webhook-id']}").items() >= post.json.items()
        assert began <= int(post.headers["webhook-timestamp"]) <= time.time()


def test_a_changed_body_or_another_endpoints_secret_does_not_verify(shop, subscriber, endpoint, emit):
    emit()
    [post] = subscriber.posts
    with pytest.raises(WebhookVerificationError):
        post.verified(shop.post("/webhook_endpoints", url=subscriber.url)["secret"])
    post.body = post.body.replace(b"1000", b"9000")
    with pytest.raises(WebhookVerificationError):
        post.verified(endpoint["secret"])


def test_a_secret_is_shown_once(shop, endpoint, emit, logs):
    emit()
    later = [
        shop.fresh(endpoint),
        shop.get("/webhook_endpoints"),
        shop.put(path_of(endpoint), description=""),
    ]
    assert endpoint["secret"].startswith("whsec_")
    assert "whsec_" not in str([*later, shop.get("/webhook_deliveries"), *map(vars, logs.records)])


@pytest.mark.parametrize(
    ("body", "last_second", "expiry"),
    [
        ({}, "2027-01-01T23:59:59Z", "2027-01-02T00:00:00Z"),
        ({"overlap_hours": 1}, "2027-01-01T00:59:59Z", "2027-01-01T01:00:00Z"),
    ],
)
def test_both_secrets_sign_until_the_overlap_ends(
    shop, subscriber, endpoint, emit, body, last_second, expiry
):
    rotated = shop.act(endpoint, "rotate_secret", **body)
    assert rotated["previous_secret_expires_at"] == expiry
    for instant in (last_second, expiry):
        shop.advance_to(instant)
        emit()
    during, after = subscriber.posts
    assert during.verified(endpoint["secret"]) == during.verified(rotated["secret"]) == during.json
    assert after.verified(rotated["secret"]) == after.json
    with pytest.raises(WebhookVerificationError):
        after.verified(endpoint["secret"])


def test_a_leaked_secret_can_be_ended_at_once_even_for_a_retry(shop, subscriber, endpoint, emit):
    subscriber.status = 500
    emit()
    rotated = shop.act(endpoint, "rotate_secret", overlap_hours=0)
    shop.advance_to("2027-01-01T00:01:00Z")
    first, retry = subscriber.posts
    assert retry.verified(rotated["secret"]) == first.json
    with pytest.raises(WebhookVerificationError):
        retry.verified(endpoint["secret"])
