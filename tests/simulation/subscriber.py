"""The merchants' endpoints and the payers' mailboxes, in place of the sender and the courier."""

import json
from collections import defaultdict

from payment_plans.transport.sender import Reply


class Subscribers:
    def __init__(self, network):
        self.inboxes = defaultdict(dict)
        """By URL, then by event id."""
        self.changed_bodies, self.notices = [], defaultdict(list)
        """The notices are (when, message), by merchant id."""
        self.on_event = lambda url, event: None
        self._network = network

    def check(self, url):
        """Any URL will do."""

    def send(self, merchant_id, message):
        """A notice to a payer."""
        self._network.travel("notice", 0.05)
        if self._network.faults.strike("subscriber error"):
            return Reply(error="Throttled.")
        self.notices[merchant_id].append((self._network.loop.time, message))
        return Reply(status=200)

    def post(self, url, headers, body):
        faults = self._network.faults
        self._network.travel("webhook", 0.05)
        if faults.down_for("subscriber outage", url):
            return Reply(error="Connection refused.")
        if faults.strike("subscriber error"):
            return Reply(status=503, retry_after=self._network.random.choice((None, None, "600")))
        event, inbox = json.loads(body), self.inboxes[url]
        if event["id"] not in inbox:
            inbox[event["id"]] = event
            self.on_event(url, event)
        elif inbox[event["id"]] != event:
            self.changed_bodies.append(event["id"])
        return Reply(status=200)
