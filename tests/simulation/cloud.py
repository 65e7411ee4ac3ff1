"""The stack of `template.yaml` on the simulated clock: its functions, and what triggers them."""

import heapq
import math
from contextvars import Context
from dataclasses import replace
from itertools import count
from random import Random

from payment_plans.wiring import World, build
from payment_plans_cli.sandbox import triggers
from payment_plans_cli.sandbox.functions import load_functions
from payment_plans_cli.sandbox.template import Template
from tests.simulation import aws
from tests.simulation.bank.gateway import Gateway
from tests.simulation.bank.line import RemoteGateway
from tests.simulation.commits import Commits
from tests.simulation.faults import Crash
from tests.simulation.loop import MINUTE
from tests.simulation.network import REMOTES, Invocation, running
from tests.simulation.subscriber import Subscribers

_BASE_32 = "0123456789abcdefghjkmnpqrstvwxyz"
_PAIRS = [a + b for a in _BASE_32 for b in _BASE_32]


class Cloud:
    def __init__(self, network, on_error):
        self.network, self.loop, self.faults = network, network.loop, network.faults
        self.template = Template("simulation", {"Mode": "sandbox", "PublicUrl": "https://pay.example.com"})
        self.clients = aws.clients_for(self.template, lambda: self.loop.time)
        self.commits = Commits(self.clients["dynamodb"], self.template.name("Table"))
        self.subscribers, self.gateways = Subscribers(network), {}
        self._random, self._on_error, self._serial = network.random, on_error, count()
        self._due, self._due_order, self._ticks = {}, [], set()
        self._sweeps, self._expected = {}, []
        self._load()
        table = self.clients["dynamodb"].tables[self.template.name("Table")]
        table.lag = lambda: self.faults.some_seconds(1, 300) if self.faults.strike("index lag") else 0
        table.watchers.append(self._watch_due)
        self.clients["sqs"].on_visible = self._poll_at

    def gateway(self, merchant_id):
        if merchant_id not in self.gateways:
            gateway = Gateway(self, merchant_id, self._ulid)
            self.gateways[merchant_id] = RemoteGateway(self.network, gateway, merchant_id)
        return self.gateways[merchant_id]

    def invoke(self, name, event, call=None):
        """None if the function died."""
        deadline = self.loop.time + self._timeouts[name]
        running.set(Invocation(f"{name}#{next(self._serial)}", deadline, call=call))
        try:
            return self._functions[name].invoke(event)
        except Crash:
            self.network.note(f"{running.get().name} died")
        except Exception as error:
            self._on_error(f"{name} raised", error)
        return None

    def invoke_at_once(self, event, call=None, function="ApiFunction"):
        """A function with no faults, in no time, and even in the midst of another invocation."""

        def serve():
            running.set(Invocation("at once", math.inf, call=call))
            return self._faultless[function].invoke(event)

        return Context().run(serve)

    def next_due(self):
        """When the table next calls for work. Looking here spares the ticks that would find none."""
        order = self._due_order
        while order and self._due.get(order[0][1]) != order[0][0]:
            heapq.heappop(order)
        return order[0][0] if order else math.inf

    def expect(self, at):
        """Something will happen at the gateway then."""
        heapq.heappush(self._expected, at)

    def next_change(self):
        while self._expected and self._expected[0] < self.loop.time:
            heapq.heappop(self._expected)
        return min([self.next_due(), *self._expected[:1]])

    def wake_sweep(self, merchant_id):
        if merchant_id in self._sweeps:
            self._book(*self._sweeps[merchant_id])

    def _load(self):
        template, clients = self.template, self.clients | {"dynamodb": self.commits}
        remotes = {service: REMOTES[service](self.network, client) for service, client in clients.items()}
        world = World(
            client=remotes.__getitem__,
            now=self.loop.now,
            wall_time=lambda: self.loop.time,
            sleep=self.network.wait,
            ulid=self._ulid,
            random=Random(self._random.random()),
            sender=self.subscribers,
            workers=1,
        )
        self._functions = load_functions(template, world)
        self._timeouts = {name: properties["Timeout"] for name, properties in template.functions().items()}
        urls = {
            template.arn(name): template.queue_url(name) for name in template.resources("AWS::SQS::Queue")
        }
        self._sources, environment = {}, {}
        for name, function in self._functions.items():
            function.app = replace(
                function.app, gateway=lambda merchant: self.gateway(merchant.id), courier=self.subscribers
            )
            self._sources |= {urls[source["Queue"]]: (name, source) for source in function.triggers("SQS")}
            environment |= function.environment
        self.operator = build(environment, replace(world, client=clients.__getitem__))
        self.operator = replace(self.operator, gateway=lambda merchant: self.gateway(merchant.id))
        """For what the operator's commands do. It meets no faults."""
        self._faultless = {name: replace(each, app=self.operator) for name, each in self._functions.items()}

    def _ulid(self):
        bits = int(self.loop.time * 1000) << 80 | self._random.getrandbits(80)
        return "".join([_PAIRS[bits >> shift & 1023] for shift in range(120, -1, -10)])

    # EventBridge

    def _watch_due(self, key, old, item):
        self._due.pop(key, None)
        if "due_at" not in item:
            return
        at = int(float(item["due_at"]["N"]))
        if "#newssweep#" in key[0]:  # It is due for ever, so it gets no tick while it would find nothing.
            merchant_id = f"mer_{key[0].partition('#')[0]}"
            self._sweeps[merchant_id], gateway = (key, at), self.gateway(merchant_id)
            if not self.faults.active and gateway.swept == len(gateway.events):
                return
        self._book(key, at)

    def _book(self, key, at):
        self._due[key] = at
        heapq.heappush(self._due_order, (at, key))
        self._tick_from(at)

    def _tick_from(self, at):
        minute = math.ceil(max(at, self.loop.time + 1) / MINUTE) * MINUTE
        if minute not in self._ticks:
            self._ticks.add(minute)
            self.loop.start(self._tick, minute, at=minute)

    def _tick(self, minute):
        self._ticks.remove(minute)
        if self.next_due() > minute:
            return
        down = self.faults.down_for("stack outage")
        self._tick_from(minute + down + 1)
        if down or self.faults.strike("tick missed"):
            return
        if self.faults.strike("two generators at once"):
            self.loop.start(self._generate, at=minute + self.faults.some_seconds(0.001, 0.2))
        self._generate()

    def _generate(self):
        self.invoke("GeneratorFunction", triggers.schedule_event("EachMinute", self.loop.now()))

    # Lambda's SQS event source

    def _poll_at(self, url, at):
        if url in self._sources:
            self.loop.start(self._poll, url, at=at + self._random.uniform(0.001, 0.05))

    def _poll(self, url):
        sqs, (name, source) = self.clients["sqs"], self._sources[url]
        while down := self.faults.down_for("stack outage"):
            self.loop.sleep(down)
        most = source["BatchSize"] if self._random.random() < 0.7 else 1
        if messages := sqs.receive_message(QueueUrl=url, MaxNumberOfMessages=most).get("Messages"):
            answer = self.invoke(name, triggers.sqs_event(messages, source["Queue"]))
            if answer is not None:
                failed = {failure["itemIdentifier"] for failure in answer["batchItemFailures"]}
                done = [m for m in messages if m["MessageId"] not in failed]
                if entries := [{"Id": m["MessageId"], "ReceiptHandle": m["ReceiptHandle"]} for m in done]:
                    sqs.delete_message_batch(QueueUrl=url, Entries=entries)
