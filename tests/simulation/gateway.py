"""The sandbox gateway behind a bad line, with a note of every charge that is asked of it."""

from contextlib import suppress
from dataclasses import dataclass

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
        self._network, self._gateway, self._merchant_id = network, gateway, merchant_id

    def __getattr__(self, name):
        return getattr(self._gateway, name)

    def charge(self, charge):
        sent = Sent(charge, self._network.loop.time, running.get().wrote.get(charge.payment_id))
        self.sent.append(sent)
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

    def refund(self, order):
        return self._call("refund", order, [order.payment_id])

    def inspect(self, token, gateway_customer=None):
        return self._call("inspect", token, [])

    def _call(self, name, argument, about):
        network, faults, call = self._network, self._network.faults, getattr(self._gateway, name)
        faults.maybe_crash("before a gateway call")
        network.travel(f"gateway {name}", 0.1, about)
        down = faults.down_for("gateway outage", self._merchant_id)
        if faults.strike("gateway answers 429") or (down and network.random.random() < 0.5):
            raise injected(RequestRefused("Not now."))
        if down or faults.strike("gateway request lost"):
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


def _silence():
    return injected(GatewayUnavailable("No answer."))


def _unheard(call, argument):
    with suppress(GatewayUnavailable):
        call(argument)
