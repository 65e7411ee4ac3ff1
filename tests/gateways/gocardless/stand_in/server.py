"""A strict stand-in for GoCardless on loopback.

It is written from GoCardless's documentation and its SDKs, and was never compared with GoCardless.
"""

import hmac
import json
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from math import inf
from threading import Event, Lock, Thread
from urllib.parse import parse_qsl, urlsplit

from tests.gateways.gocardless.stand_in import endpoints
from tests.gateways.gocardless.stand_in.books import Books
from tests.gateways.gocardless.stand_in.rules import Refusal, state, usage

ACCESS_TOKEN, WEBHOOK_SECRET = "sandbox_stand-in", "stand-in's secret"
KEY_LIFE = timedelta(days=30)
_REFUSALS = {
    "429": usage("rate_limit_exceeded", 429),
    "403": usage("insufficient_permissions", 403),
    "500": Refusal(500, "gocardless", reason="internal_server_error"),
}


class StandIn:
    most = inf
    """The account's limit on one payment."""
    page_size = 500
    refunds_enabled, refund_wait, refund_balance = True, 7, inf
    checks_key_first = True
    """Whether a repeated key is noticed before the request is validated. The documentation does not say."""

    def __init__(self, now, access_token=ACCESS_TOKEN):
        self.books, self.access_token = Books(now), access_token
        self.requests, self.misuses = [], []
        self.lags, self.removed_customers, self.losing_replies = {}, set(), set()
        self._keys, self._faults, self._fault, self._delivered = {}, [], None, 0
        self._lock, self._closed = Lock(), Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), type("Handler", (_Handler,), {"site": self}))
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    @property
    def credentials(self):
        return {"access_token": self.access_token, "webhook_secret": WEBHOOK_SECRET}

    def close(self):
        self._closed.set()
        self._server.shutdown()
        self._server.server_close()
        assert self.misuses == []

    def fail(self, kind, on="POST", times=1000):
        """With no effect: 429, 403, 500, html, redirect, stall. After it: drop_reply, late_500, garble."""
        self._faults += [(on, kind)] * times

    def recover(self):
        self._faults.clear()

    def lose_this_reply(self):
        self._fault = "drop_reply"

    def count(self, start):
        return sum(request.startswith(start) for request in self.requests)

    def webhooks(self):
        """Each body and its headers, for the events since it was last asked."""
        events = self.books.all("events")[self._delivered :]
        self._delivered += len(events)
        return [webhook(events[start : start + 250]) for start in range(0, len(events), 250)]

    def answer(self, method, target, headers, body):
        """The status and the text, or None to hang up."""
        with self._lock:
            self.requests.append(f"{method} {target}")
            fault = next((f for f in self._faults if self.requests[-1].startswith(f[0])), None)
            self._fault = fault and self._faults.pop(self._faults.index(fault))[1]
            if self._fault != "stall":
                return self._reply(method, urlsplit(target), headers, body)
        self._closed.wait(30)
        return None

    def _reply(self, *request):
        if status := {"html": 403, "redirect": 307}.get(self._fault):
            return status, "<html>From a proxy</html>"
        try:
            status, answer = self._serve(*request)
            if self._fault == "late_500":
                raise _REFUSALS["500"]
        except Refusal as refusal:
            self.misuses += [(self.requests[-1], refusal.body)] * refusal.misuse
            status, answer = refusal.status, refusal.body
        return {"drop_reply": None, "garble": (status, "[1]")}.get(self._fault, (status, json.dumps(answer)))

    def _serve(self, method, url, headers, body):
        if headers["Authorization"] != f"Bearer {self.access_token}":
            raise usage("access_token_not_found", 401)
        if headers["GoCardless-Version"] != "2015-07-06":
            raise usage("missing_version_header")
        if self._fault in _REFUSALS:
            raise _REFUSALS[self._fault]
        self.books.catch_up()
        if method == "POST" and headers["Content-Type"] != "application/json":
            raise usage("invalid_content_type")
        match method, *url.path.split("/")[1:]:
            case "GET", kind:
                return 200, endpoints.listing(self, kind, dict(parse_qsl(url.query)))
            case "GET", kind, identity:
                return 200, {kind: endpoints.fetch(self, kind, identity)}
            case "POST", kind:
                return 201, {kind: self._create(kind, _unwrap(body, kind), headers["Idempotency-Key"])}
            case "POST", kind, identity, "actions", action:
                return 200, {kind: endpoints.ACTIONS[kind, action](self, identity, _unwrap(body, "data"))}
        raise usage("path_not_found")

    def _create(self, kind, fields, key):
        if len(key or "") > 128:
            raise usage("idempotency_key_too_long")
        until, earlier = self._keys.get(key, (None, None))
        if key and until and self.books.now < until:
            if not self.checks_key_first and kind == "payments":
                endpoints.check_payment(self, fields)
            raise state("idempotent_creation_conflict", 409, conflicting_resource_id=earlier)
        made = endpoints.CREATES[kind](self, fields)
        self._keys[key] = self.books.now + KEY_LIFE, made["id"]
        return made


def webhook(events, secret=WEBHOOK_SECRET):
    return signed(json.dumps({"events": events, "meta": {"webhook_id": "WB1"}}).encode(), secret)


def signed(body, secret=WEBHOOK_SECRET):
    return body, {"webhook-signature": hmac.new(secret.encode(), body, "sha256").hexdigest()}


def _unwrap(body, name):
    document = json.loads(body)
    if list(document or ()) != [name]:
        raise usage("invalid_document_structure")
    return document[name]


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status, text = self.site.answer(self.command, self.path, self.headers, body) or (None, "")
        self.close_connection = status is None
        if status:
            head = f"HTTP/1.1 {status} -\r\nLocation: /moved\r\nContent-Length: {len(text)}\r\n\r\n"
            self.wfile.write((head + text).encode())

    do_GET = do_POST  # noqa: N815
