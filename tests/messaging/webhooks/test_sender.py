"""Subscribers on loopback that behave badly."""

import ssl
from threading import Event

import pytest
import trustme

from payment_plans.transport import sender as sending
from payment_plans.transport.patience import Patience
from payment_plans.transport.sender import Reply, Sender
from payment_plans_cli.sandbox.loopback import LoopbackReach


def post(url, **options):
    return Sender(LoopbackReach(), **options).post(url, {}, b"{}")


def test_a_reply_that_trickles_is_cut_off_at_the_deadline(listen):
    subscriber, cut_off = listen(), Event()

    def trickle(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\nSlow: ")
        try:
            while not subscriber.closed.wait(0.02):
                handler.wfile.write(b"x")
        except OSError:
            cut_off.set()

    subscriber.behave = trickle
    assert post(subscriber.url, deadline=0.5) == Reply(error="No answer within 0.5 s.")
    assert cut_off.wait(10)


def test_the_body_of_a_reply_is_not_waited_for(listen):
    subscriber = listen()
    subscriber.headers = {"Content-Length": str(10**12)}
    subscriber.behave = lambda handler: (subscriber.answer(handler), subscriber.hang(handler))
    assert post(subscriber.url) == Reply(status=200)


@pytest.mark.parametrize(
    "sent",
    [b"", b"their words\r\n", b"HTTP/1.1 200 OK\r\n" + b"A: their words\r\n" * 200],
    ids=["nothing", "not HTTP", "too many headers"],
)
def test_a_broken_reply_is_a_failure_told_in_our_words(listen, sent):
    subscriber = listen()
    subscriber.behave = lambda handler: handler.wfile.write(sent)
    reply = post(subscriber.url)
    assert reply.error.startswith("The connection failed")
    assert "their words" not in reply.error


def test_a_malformed_header_puts_neither_itself_nor_the_url_in_a_log(listen, caplog):
    subscriber = listen()
    subscriber.behave = lambda handler: handler.wfile.write(b"HTTP/1.1 200 OK\r\ntheir words\r\n\r\n")
    assert post(subscriber.url).status == 200
    assert caplog.text == ""


def test_a_hanging_endpoint_holds_up_no_other_in_its_batch(open_shop, listen):
    shop, hanging, healthy = open_shop(), listen(), listen()
    heard, waits = Event(), []
    hanging.behave = lambda handler: waits.append(heard.wait(8))
    healthy.behave = lambda handler: (healthy.answer(handler), heard.set())
    customer = shop.customer()
    for subscriber in (hanging, healthy):
        shop.post("/webhook_endpoints", url=subscriber.url)
    plan = shop.plan(customer_id=customer["id"], start_date="2027-01-01", charge_time="00:00")
    shop.run()
    assert waits == [True, True]
    assert [one["state"] for one in shop.every("/webhook_deliveries")] == ["pending", "succeeded"] * 2
    assert shop.charged(plan) == [("2027-01-01", 1000)]


def test_an_endpoint_that_keeps_hanging_gets_a_short_deadline_for_a_minute(listen):
    subscriber, seconds = listen(), [0]
    subscriber.behave = subscriber.hang
    patience = Patience(now=lambda: seconds[0])

    def waited(url=subscriber.url):
        return float(post(url, deadline=0.2, patience=patience).error.split()[-2])

    assert [waited() for _ in range(4)] == [0.2, 0.2, 0.2, 0.02]
    assert waited(f"{subscriber.url}/other") == 0.2
    seconds[0] = 59
    assert waited() == 0.02
    seconds[0] = 60
    assert [waited(), waited()] == [0.2, 0.02]
    subscriber.behave = None
    assert post(subscriber.url, deadline=60, patience=patience).status == 200
    assert patience.share(subscriber.url) == 1


class ToLoopback:
    """Stands in for a name lookup."""

    def addresses(self, target):
        return ["127.0.0.1"]


@pytest.mark.parametrize(
    ("certified", "trusted", "delivered"),
    [
        ("hooks.example.com", True, True),
        ("other.example.com", True, False),
        ("127.0.0.1", True, False),
        ("hooks.example.com", False, False),
    ],
)
def test_the_certificate_must_be_trusted_for_the_urls_host(
    listen, monkeypatch, certified, trusted, delivered
):
    authority, server, client = (
        trustme.CA(),
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER),
        sending._tls.__wrapped__(),
    )
    authority.issue_cert(certified).configure_cert(server)
    if trusted:
        authority.configure_trust(client)
    monkeypatch.setattr(sending, "_tls", lambda: client)
    subscriber = listen(tls=server)
    reply = Sender(ToLoopback()).post(f"https://hooks.example.com:{subscriber.port}/", {}, b"{}")
    refusal = Reply(error="The TLS certificate is not valid for this host.")
    assert reply == (Reply(status=200) if delivered else refusal)
    assert len(subscriber.posts) == delivered
