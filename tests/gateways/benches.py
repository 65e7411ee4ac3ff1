"""A gateway on its own, with a clock to move and a look at its books."""

from datetime import UTC, datetime, timedelta
from random import Random
from uuid import uuid4

from payment_plans.domain.accounts.charge import Charge, Lookup, RefundOrder
from payment_plans.gateways.sandbox import SandboxGateway
from payment_plans.gateways.sandbox_ledger import Ledger
from payment_plans.gateways.stripe.connection import Connection
from payment_plans.gateways.stripe.gateway import StripeGateway
from payment_plans_cli.sandbox import emulator
from tests.gateways.stand_in.server import WEBHOOK_SECRET, StandIn

START = datetime(2027, 1, 10, 3, tzinfo=UTC)


class Bench:
    now = START

    def wait(self, **span):
        self.now += timedelta(**span)

    def attempt(self, token="tok_ok", payment_id="pi_a", amount_cents=1000, currency="USD", **facts):
        """A first attempt, on a newly saved instrument."""
        token = self.save(token, **facts)
        known = self.gateway.inspect(token)
        return Charge(payment_id, 1, amount_cents, currency, known.type, token, known.gateway_customer)

    def find(self, charge, reference=None):
        customers = (charge.gateway_customer,) if charge.gateway_customer else ()
        return self.gateway.find(Lookup(charge.payment_id, START, customers, reference, START))

    def order(self, charge, amount_cents, number=1):
        reference = self.find(charge)[-1].reference
        return RefundOrder(charge.payment_id, number, reference, amount_cents, charge.currency, self.now)


class SandboxBench(Bench):
    def __init__(self):
        self.table = f"ledger-{uuid4().hex}"
        emulator.create_table(
            TableName=self.table,
            BillingMode="PAY_PER_REQUEST",
            AttributeDefinitions=[{"AttributeName": name, "AttributeType": "S"} for name in ("pk", "sk")],
            KeySchema=[
                {"AttributeName": "pk", "KeyType": "HASH"},
                {"AttributeName": "sk", "KeyType": "RANGE"},
            ],
        )
        self.gateway = self.gateway_of("mer_a")

    def gateway_of(self, merchant_id):
        ledger = Ledger(emulator.client("dynamodb"), self.table, merchant_id)
        return SandboxGateway(ledger, lambda: self.now, lambda: uuid4().hex)

    def save(self, token):
        return token

    @property
    def charges(self):
        return sum(len(book.entries) for book in self.gateway.ledger.books())

    @property
    def refunded(self):
        return sum(sum(e.refunds.values()) for book in self.gateway.ledger.books() for e in book.entries)

    def close(self):
        emulator.client("dynamodb").delete_table(TableName=self.table)


class StripeBench(Bench):
    """In live mode, which the sandbox cannot reach. Pauses pass on a wall clock of its own."""

    def __init__(self):
        self.stripe = StandIn(lambda: self.now)
        self.books = self.stripe.books
        self.stripe.api_key = "sk_live_standin"
        self.credentials = {"api_key": self.stripe.api_key, "webhook_secret": WEBHOOK_SECRET}
        self.wall_time = 0.0
        self.gateway = self.gateway_of("mer_a")

    def gateway_of(self, merchant_id, live=True):
        connection = Connection(
            merchant_id,
            live,
            self.stripe.url,
            lambda: self.credentials,
            lambda: self.wall_time,
            self.sleep,
            Random(0),
        )
        return StripeGateway(connection, lambda: self.now)

    def sleep(self, seconds):
        self.wall_time += seconds

    def save(self, token, **facts):
        return self.books.method(token, **facts)

    @property
    def intent(self):
        return list(self.books.intents.values())[-1]

    @property
    def charges(self):
        return len(self.books.intents)

    @property
    def refunded(self):
        return sum(intent.refunded for intent in self.books.intents.values())
