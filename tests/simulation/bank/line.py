"""The gateway behind a bad line, with a note of every charge that is asked of it."""

from contextlib import suppress
from dataclasses import dataclass
from math import inf

from payment_plans.domain.accounts.charge import Charge
from payment_plans.gateways.port import GatewayUnavailable, RequestRefused
from tests.simulation.faults import Crash, injected
from tests.simulation.loop import HOUR
from tests.simulation.network import running


@dataclass(frozen=True)
class Sent:
    charge: Charge
    at: float
    claimed_at: float | None
    """When the function that sent it last wrote the payment's row."""


class RemoteGateway:
    def __init__(self, network, gateway, merchant_id):
        self.sent, self.received = [], []
        self.outage_pending = False
        """The next outage starts at the worst moment: between a charge and its reply."""
        self.traps = {}
        """By the ids of a plan and a payer, joined: their next charge is lost, and this is then called."""
        self.silences = {}
        """Likewise: for how long nothing is answered about their next charge, and whether it lands."""
        self._network, self.gateway, self._merchant_id = network, gateway, merchant_id
        self.silent_until = {}

    def __getattr__(self, name):
        return getattr(self.gateway, name)

    def charge(self, charge):
        now = self._network.loop.time
        self.sent.append(Sent(charge, now, now if _at_once() else running.get().wrote.get(charge.payment_id)))
        if _at_once():
            return self.gateway.charge(charge)
        if self._network.faults.active and (silence := self.silences.pop(charge.payment_id[3:55], None)):
            self._network.faults.counts["gateway silent about a payment"] += 1
            self.silent_until[charge.payment_id], lands = now + silence[0], silence[1]
            if lands:
                _unheard(self.gateway.charge, charge)
            raise _silence()
        if self._network.faults.active and (trap := self.traps.pop(charge.payment_id[3:55], None)):
            self._network.faults.counts["gateway request lost"] += 1
            trap()
            raise _silence()
        try:
            return self._call("charge", charge, [charge.payment_id])
        except (GatewayUnavailable, Crash) as error:
            if not isinstance(error, RequestRefused):
                self._network.race([charge.payment_id], "action while an outcome is unknown")
            raise

    def find(self, lookup):
        return self._call("find", lookup, [lookup.payment_id])

    def cancel(self, lookup):
        return self._call("cancel", lookup, [lookup.payment_id])

    def read_events(self, body, headers):
        return self.gateway.read_events(body, headers)

    def trace(self, subject):
        return self._call("trace", subject, [])

    def events_after(self, cursor):
        return self._call("events_after", cursor, [])

    def refund(self, order):
        return self._call("refund", order, [order.payment_id])

    def inspect(self, token, gateway_customer=None):
        return self._call("inspect", token, [])

    def _call(self, name, argument, about):
        network, faults, call = self._network, self._network.faults, getattr(self.gateway, name)
        if _at_once():
            return call(argument)
        faults.maybe_crash("before a gateway call")
        network.travel(f"gateway {name}", 0.1, about)
        down = faults.down_for("gateway outage", self._merchant_id)
        if faults.strike("gateway answers 429") or (down and network.random.random() < 0.5):
            raise injected(RequestRefused("Not now."))
        silent = about and faults.active and network.loop.time < self.silent_until.get(about[0], 0)
        if down or silent or faults.strike("gateway request lost"):
            raise _silence()
        if name in ("charge", "refund") and faults.strike("gateway request lands late"):
            network.loop.start(
                _unheard, call, argument, at=network.loop.time + faults.some_seconds(1, 6 * HOUR)
            )
            raise _silence()
        self.received += [argument] * (name == "charge")
        answer = call(argument)
        if name == "charge" and self.outage_pending and faults.active:
            self.outage_pending = False
            faults.begin_outage("gateway outage", self._merchant_id)
            raise _silence()
        faults.maybe_crash("after a gateway call")
        network.travel("gateway reply", 0.1, about)
        if faults.strike("gateway reply lost"):
            raise _silence()
        return answer


def _at_once():
    return running.get(None) is None or running.get().deadline == inf


def _silence():
    return injected(GatewayUnavailable("No answer."))


def _unheard(call, argument):
    with suppress(GatewayUnavailable):
        call(argument)
