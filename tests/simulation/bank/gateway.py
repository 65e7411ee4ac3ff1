"""A gateway that charges as the sandbox does, keeps books that change by themselves, and sends events."""

import hmac
import json
from dataclasses import replace

from payment_plans.domain.accounts.charge import RefundFacts, RefundResult, RefundState
from payment_plans.domain.errors import Unauthenticated
from payment_plans.gateways.port import EventPage, GatewayEvent, Recorded
from payment_plans.gateways.sandbox import SandboxGateway
from tests.simulation.bank.ledger import Ledger
from tests.simulation.loop import DAY, HOUR

PAGE = 25
MOST_TRIES = 4


class Gateway:
    def __init__(self, cloud, merchant_id, ulid):
        self.ledger, self.events, self.swept = Ledger(), [], 0
        self.on_charge = self.on_refund = lambda *made: None
        self.loses_events = set()
        """The plans of which no event is sent."""
        self._cloud, self._loop, self._faults, self._merchant_id = (
            cloud,
            cloud.loop,
            cloud.faults,
            merchant_id,
        )
        self._sandbox, self._unsent = SandboxGateway(self.ledger, cloud.loop.now, ulid), []

    def __getattr__(self, name):
        return getattr(self._sandbox, name)

    def charge(self, charge):
        known = len(self.ledger.charges.get(charge.payment_id, ()))
        try:
            return self._sandbox.charge(charge)
        finally:
            for booked in self.ledger.charges.get(charge.payment_id, ())[known:]:
                self.on_charge(booked)

    def find(self, lookup):
        charges = self.ledger.charges.get(lookup.payment_id, ())
        return [c.answer(self._loop.now()) for c in charges if lookup.reference in (None, c.reference)]

    def cancel(self, lookup):
        self._sandbox.cancel(lookup)
        return next(iter(self.find(lookup)), None)

    def refund(self, order):
        charge = self.ledger.find(order.payment_id, order.charge_reference)
        if charge is None:
            return RefundResult(RefundState.FAILED, order.amount_cents, code="no_such_charge")
        reference = f"{charge.reference}/{order.number}"
        if reference not in charge.refunds:
            fits = order.amount_cents <= charge.refundable(self._loop.now())
            state = RefundState.SUCCEEDED if fits else RefundState.FAILED
            charge.refunds[reference] = RefundFacts(reference, order.amount_cents, state, order.number)
            if fits:
                self.on_refund(charge, reference)
        return RefundResult(charge.refunds[reference].state, order.amount_cents, reference)

    def history(self, since, until):
        for charge in (charge for charges in self.ledger.charges.values() for charge in charges):
            if since <= charge.at < until:
                result, refunded = charge.answer(self._loop.now()), sum(charge.refunded())
                yield Recorded(charge.payment_id, charge.currency, charge.at, result, refunded)

    # What happens there

    def turn(self, charge, **changes):
        now = self._loop.now()
        result = replace(charge.answer(now), refunds=(), **changes)
        charge.turns.append((now, result))
        if "disputes" in changes:
            self.tell(subject=charge.payment_id)
        else:
            self.tell(payment_id=charge.payment_id, attempt=charge.attempt, outcome=result.outcome)

    def set_refund(self, charge, refund):
        charge.refunds[refund.reference] = refund
        self.tell(payment_id=charge.payment_id, refund=refund.number)

    # Events

    def tell(self, **event):
        self.events.append(event)
        self._cloud.wake_sweep(self._merchant_id)
        plan_id = f"pp_{(event.get('subject') or event['payment_id'])[3:29]}"
        if plan_id in self.loses_events or self._faults.strike("gateway event lost", always=True):
            return
        self._send_in(self._faults.some_seconds(0.01, HOUR), event)
        if self._faults.strike("gateway event repeated", always=True):
            self._send_in(self._faults.some_seconds(1, 3 * DAY), event)

    def read_events(self, body, headers):
        signature = next((value for name, value in headers.items() if name.lower() == "signature"), "")
        if not hmac.compare_digest(signature, self._signature(body)):
            raise Unauthenticated("The gateway did not sign this.")
        return [GatewayEvent(**event) for event in json.loads(body)]

    def trace(self, subject):
        return GatewayEvent(subject)

    def events_after(self, cursor):
        start = int(cursor or 0)
        events = self.events[start : start + PAGE]
        self.swept = start + len(events)
        page = [GatewayEvent(**event) for event in events]
        return EventPage(page, str(self.swept), more=self.swept < len(self.events))

    def _send_in(self, seconds, event):
        self._unsent.append(event)
        self._loop.start(self._send, at=self._loop.time + seconds)

    def _send(self):
        """Some of those that wait, in any order. A request that fails is tried again, though not for ever."""
        random, unsent = self._cloud.network.random, self._unsent
        random.shuffle(unsent)
        if not (events := [unsent.pop() for _ in range(min(len(unsent), random.choice((1, 3, 30))))]):
            return
        body, path = json.dumps(events), f"/api/v1/gateways/sandbox/{self._merchant_id}/events"
        request = {
            "path": path,
            "httpMethod": "POST",
            "headers": {"Host": "api.example.com", "Signature": self._signature(body.encode())},
            "requestContext": {"domainName": "api.example.com", "path": path, "stage": "api"},
            "body": body,
        }
        self._cloud.network.note(f"the gateway sends {body}")
        for _ in range(MOST_TRIES):
            reply = self._cloud.invoke("ApiFunction", request)
            if reply and reply["statusCode"] < 500:
                assert reply["statusCode"] == 200, reply
                return
            self._loop.sleep(self._faults.some_seconds(1, HOUR))

    def _signature(self, body):
        return hmac.new(self._merchant_id.encode(), body, "sha256").hexdigest()
