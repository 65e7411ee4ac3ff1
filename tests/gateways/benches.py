"""A gateway on its own, with a clock to move and a look at its books."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from random import Random
from types import MappingProxyType
from uuid import uuid4

import pytest

from payment_plans.domain.accounts.charge import Charge, Lookup, Outcome, RefundOrder, RefundState
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.gateways.sandbox import SandboxGateway
from payment_plans.gateways.sandbox_ledger import Ledger
from payment_plans.gateways.stripe.connection import Connection
from payment_plans.gateways.stripe.gateway import StripeGateway
from payment_plans_cli.sandbox import emulator
from tests.gateways.stand_in.server import WEBHOOK_SECRET, StandIn

START = datetime(2027, 1, 10, 3, tzinfo=UTC)
RETURN_URL = "https://shop.example/back"


class Bench:
    """A subclass gives `gateway`, `gateway_of(merchant_id)`, `save(token)`, `close()`, and from the vendor's
    books the number of `charges` and the sum `refunded`.

    `save` makes the counterpart of one of the sandbox's tokens. Without cards, `tok_lost_reply` and
    `tok_declines_twice` are bank accounts.
    """

    now = start = START
    abilities = frozenset()
    """Which cases marked `needs` it takes: cards, recipients, and those in `test_contract_abilities.py`."""
    currency = "USD"
    currencies = ("USD", "GBP", "JPY", "KWD", "IDR", "MGA", "ISK")
    codes = MappingProxyType({})
    """The vendor's code for one of the sandbox's, where they differ."""
    key_life = timedelta(hours=24)
    watches_for = timedelta(days=100)
    """By when it has stopped asking for a bank debit to be looked at again."""
    refundable_after = timedelta(0)
    merchants_share_payouts = True

    def wait(self, **span):
        self.move_to(self.now + timedelta(**span))

    def move_to(self, instant):
        self.now = instant

    def payment_id(self, name):
        return name

    def instrument(self, token, currency, **facts):
        """For a vendor whose tokens each take one currency."""
        return self.save(token, **facts)

    def attempt(self, token=None, payment_id="pi_a", amount_cents=1000, currency=None, **facts):
        """A first attempt, on a newly saved instrument. Unless told otherwise, it pays."""
        currency = currency or self.currency
        token = token or ("tok_ok" if "cards" in self.abilities else "tok_bank_ok")
        token = self.instrument(token, currency, **facts)
        known = self.gateway.inspect(token)
        parts = (amount_cents, currency, known.type, token, known.gateway_customer)
        return Charge(self.payment_id(payment_id), 1, *parts, mandate=known.mandate)

    def lookup(self, charge, reference=None):
        customers = (charge.gateway_customer,) if charge.gateway_customer else ()
        return Lookup(charge.payment_id, self.start, customers, reference, self.start)

    def find(self, charge, reference=None):
        return self.gateway.find(self.lookup(charge, reference))

    def settle(self, charge, result):
        """Waits for a bank's answer. A card's must have come at once."""
        while result.outcome is Outcome.PENDING and charge.instrument_type is not InstrumentType.CARD:
            self.follow(result)
            [result] = [r for r in self.find(charge, result.reference) if r.reference == result.reference]
        return result

    def collect(self, charge):
        return self.settle(charge, self.gateway.charge(charge))

    def follow(self, result):
        assert self.now < result.check_at < self.now + self.watches_for
        self.move_to(result.check_at)

    def order(self, charge, amount_cents, number=1):
        reference = self.find(charge)[-1].reference
        return RefundOrder(charge.payment_id, number, reference, amount_cents, charge.currency, self.now)

    def refund(self, order):
        """To its end. Where there are cards, the refunds tried here are a card's, and end at once."""
        self.move_to(self.now + self.refundable_after)
        result = self.gateway.refund(order)
        while result.state is RefundState.PENDING and "cards" not in self.abilities:
            self.follow(result)
            result = self.gateway.refund(replace(order, reference=result.reference))
        return result


class AccountBench(Bench):
    """A vendor's own test account. Its clock cannot be moved, and it remembers earlier runs."""

    def __init__(self):
        self.start = self.now = datetime.now(UTC)
        self.run = uuid4().hex[:12]

    def move_to(self, instant):
        if instant > self.now:
            pytest.skip("It needs to move the clock.")

    def payment_id(self, name):
        return f"{name}_{self.run}"


class SandboxBench(Bench):
    abilities = frozenset({"cards", "recipients", "cancels", "payouts"})
    merchants_share_payouts = False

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

    def cancelable(self):
        return self.attempt("tok_bank_lead_time")

    def pay_out(self):
        self.wait(days=1)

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

    abilities = frozenset(
        {"cards", "recipients", "authentication", "cancels", "events", "payouts"}
        | {"refunds_there", "chargebacks", "mandates", "setups"}
    )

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

    def close(self):
        self.stripe.close()

    def sleep(self, seconds):
        self.wall_time += seconds

    def save(self, token, **facts):
        return self.books.method(token, **facts)

    def instrument(self, token, currency, **facts):
        british = token.startswith("tok_bank") and currency == "GBP"
        return self.save(token, **({"type": "bacs_debit"} if british else {}) | facts)

    def cancelable(self):
        return replace(self.attempt("tok_authentication_required"), return_url=RETURN_URL)

    def authenticate(self, url, passes):
        self.books.authenticate(url, passes)

    def deliveries(self):
        return self.stripe.deliveries()

    def pay_out(self):
        self.books.balance.pay_out()

    def refund_there(self, reference, cents):
        self.books.refund(reference, cents)

    def charge_back(self, reference):
        self.books.dispute(reference)

    def reinstate(self, reference):
        self.books.intents[reference].raised[-1]["status"] = "won"

    def end_mandate(self, token):
        self.books.mandates_of(token)[-1].state = "inactive"

    def restore_mandate(self, token):
        self.books.mandates_of(token)[-1].state = "active"

    def complete_setup(self, url):
        return self.books.complete_checkout(url.rpartition("/")[2])

    @property
    def requests(self):
        return len(self.stripe.requests)

    @property
    def intent(self):
        return list(self.books.intents.values())[-1]

    @property
    def charges(self):
        return len(self.books.intents)

    @property
    def refunded(self):
        return sum(intent.refunded for intent in self.books.intents.values())
