"""Each path by which a delivery fails logs one line, and shows it to staff."""

import pytest

from payment_plans.services.messaging import webhook_deliveries
from payment_plans.transport.sender import Reply
from tests.portal.visitor import Visitor
from tests.support.shop import path_of

URL = "https://hooks.example.com/secret-path"


class Answering:
    def __init__(self, reply):
        self.reply = reply

    def check(self, url):
        pass

    def post(self, url, headers, body):
        return self.reply


@pytest.mark.parametrize("path", ["every round", "retry after", "gone", "deleted", "never tried"])
def test_a_webhook_that_is_given_up_is_logged_once_and_shown(open_shop, logs, monkeypatch, path):
    replies = {"retry after": Reply(status=429, retry_after="600"), "gone": Reply(status=410)}
    shop = open_shop(sender=Answering(replies.get(path, Reply(error="hooks.example.com is down."))))
    endpoint = shop.post("/webhook_endpoints", url=URL)
    shop.act(shop.open_plan(), "close")
    if path == "deleted":
        shop.call("DELETE", path_of(endpoint))
    if path == "never tried":
        logs.errors_expected = True
        monkeypatch.setattr(webhook_deliveries, "deliver", lambda *_: 1 / 0)
    shop.advance_to("2027-01-09")

    [delivery] = shop.every("/webhook_deliveries", state="failed")
    [line] = (record for record in logs.records if record.msg == "Delivery given up")
    assert (line.id, line.kind, line.endpoint_id) == (delivery["id"], "webhook", endpoint["id"])
    assert "example.com" not in str(vars(line))
    staff = Visitor(shop)
    staff.open("/console")
    assert "payment_plan.closed" in staff.press("Sign in", api_key=shop.key)
