"""The deployed stack's own botocore clients, against a server on loopback that misbehaves."""

import socket
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Thread
from urllib.parse import parse_qsl

import pytest
from botocore.config import Config

from payment_plans import wiring
from payment_plans.transport.courier import AwsCourier, Email, Tags, Text
from tests.messaging.notices.test_notices import EMAIL, invite, turn_on

PHONE = "+12025550143"
MESSAGES = [Email("gym@example.com", EMAIL, "Subject", "Body"), Text(PHONE, "Body")]


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        request = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        self.server.taken.append(request | {"connection": self.headers["Connection"]})
        action = request["Action"]
        match self.server.answer:
            case "silence":
                self.server.over.wait(10)
            case "cut short":
                self.reply(200, "<", length=100)
            case "garbled":
                self.reply(200, "<")
            case "ok":
                self.reply(200, f"<{action}Response><{action}Result/></{action}Response>")
            case (status, code):
                self.reply(status, f"<ErrorResponse><Error><Code>{code}</Code></Error></ErrorResponse>")

    def reply(self, status, body, length=None):
        self.send_response(status)
        self.send_header("Content-Length", str(length or len(body)))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def aws(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.taken, server.answer, server.over = [], "ok", Event()
        server.courier = AwsCourier(wiring.aws_client, "the-set")
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.server_port}")
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.over.set()
        server.shutdown()


@pytest.mark.parametrize("message", MESSAGES)
@pytest.mark.parametrize(
    "answer",
    ["silence", "hang up", "cut short", "garbled", (500, "InternalFailure"), (503, "ServiceUnavailable")],
)
def test_a_message_that_may_have_been_taken_is_sent_once(aws, monkeypatch, message, answer):
    if answer == "silence":
        monkeypatch.setattr(wiring, "ONE_TRY", wiring.ONE_TRY.merge(Config(read_timeout=0.5)))
    aws.answer = answer
    reply = aws.courier.send("mer_a", message)
    assert (len(aws.taken), reply.final) == (1, True)
    assert reply.error.startswith("It may have been sent")


@pytest.mark.parametrize("message", MESSAGES)
@pytest.mark.parametrize("answer", [(400, "Throttling"), (429, "Throttled")])
def test_a_throttled_message_is_left_to_the_queue_and_is_no_refusal(aws, message, answer):
    aws.answer = answer
    reply = aws.courier.send("mer_a", message)
    assert (len(aws.taken), reply.status, reply.final, reply.refused) == (1, None, False, False)


@pytest.mark.parametrize("message", MESSAGES)
def test_a_message_that_found_no_connection_is_tried_again(aws, monkeypatch, message):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        reply = aws.courier.send("mer_a", message)
    assert (reply.error, reply.final) == ("AWS could not be reached (EndpointConnectionError).", False)


def test_a_text_whose_reply_is_lost_goes_once_until_staff_replay_it(aws, open_shop):
    shop, aws.answer = open_shop(courier=aws.courier), "hang up"
    turn_on(shop, text_notices=True)
    invite(shop, phone=PHONE)
    shop.advance_to("2027-01-08")
    [delivery] = shop.every("/webhook_deliveries")
    assert (len(aws.taken), delivery["state"]) == (1, "failed")
    assert "may have been sent" in delivery["attempts"][-1]["error"]
    aws.answer = "ok"
    shop.act(delivery, "replay")
    shop.advance_to("2027-01-09")
    assert (len(aws.taken), shop.fresh(delivery)["state"]) == (2, "succeeded")


def test_ses_gets_both_parts_the_names_and_the_tags_on_a_connection_that_is_not_kept(aws):
    tags = Tags("mer_a", "whd_b", 2)
    email = Email(
        "gym@example.com", "a@bücher.example", "Hi", "Plain", None, "<p>", "Gym", "help@example.com", tags
    )
    assert aws.courier.send("mer_a", email).status == 200
    wanted = {
        "Source": '"Gym" <gym@example.com>',
        "Destination.ToAddresses.member.1": "a@xn--bcher-kva.example",
        "ReplyToAddresses.member.1": "help@example.com",
        "Message.Body.Text.Data": "Plain",
        "Message.Body.Html.Data": "<p>",
        "ConfigurationSetName": "the-set",
        "Tags.member.2.Name": "delivery",
        "Tags.member.2.Value": "whd_b",
        "Tags.member.3.Value": "2",
        "connection": "close",
    }
    assert wanted.items() <= aws.taken[0].items()
