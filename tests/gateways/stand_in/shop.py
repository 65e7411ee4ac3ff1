"""A shop whose merchant is on Stripe. The sandbox's tokens and ledger have counterparts here."""

from dataclasses import dataclass, field

from payment_plans.gateways.stripe.objects import PAYMENT
from payment_plans.services.access import merchants
from payment_plans_cli.sandbox.clock import Clock
from payment_plans_cli.sandbox.controls import new_merchant, parse_instant
from payment_plans_cli.sandbox.stack import Stack
from tests.gateways.stand_in.books import TOKENS
from tests.gateways.stand_in.objects import TAKES_FUNDS
from tests.gateways.stand_in.server import CREDENTIALS, StandIn, event, signature
from tests.support import backend
from tests.support.shop import URL, Shop

_OUTCOMES = {"succeeded": "succeeded", "processing": "pending"}


@dataclass
class StripeShop(Shop):
    stripe: StandIn
    stripe_customers: dict = field(default_factory=dict)

    @classmethod
    def open(cls, now="2027-01-01T00:00:00Z", **world):
        clock = Clock(parse_instant(now))
        stripe = StandIn(clock.now)
        # The wall clock follows the sandbox's, so that cached credentials expire as it moves.
        timeless = {"sleep": lambda seconds: None, "wall_time": lambda: clock.now().timestamp()}
        stack = Stack(clock, URL, aws=backend.current(), **timeless | world, stripe_api_base=stripe.url)
        shop = cls(stack, new_merchant(stack, "stripe"), stripe)
        shop.set_credentials(CREDENTIALS)
        return shop

    def close(self):
        self.stack.close()
        self.stripe.close()

    @property
    def merchant_id(self):
        return merchants.authenticate(self.stack.app, self.key)[0].merchant_id

    @property
    def intents(self):
        return list(self.stripe.books.intents.values())

    def set_credentials(self, credentials):
        self.stack.app.parameters.set_credentials(self.merchant_id, credentials)

    def add_instrument(self, customer_id, token, **fields):
        if token in TOKENS:
            books = self.stripe.books
            customer = self.stripe_customers.setdefault(customer_id, books.customer())
            token = books.method(token, customer=customer)
        return super().add_instrument(customer_id, token, **fields)

    def get(self, path, /, **query):
        if path != "/_sandbox/charges":
            return super().get(path, **query)
        return {"data": [self._row(intent) for intent in self.intents if not intent.forced_status]}

    def notify(self, kind, subject, status=200):
        """Sends a signed event, as Stripe would."""
        body = event(kind, subject)
        answer = self.send_event(body, signature(body), status)
        self.stack.take_up_messages()
        return answer

    def hear(self):
        """Sends every event that Stripe has not sent yet, and lets the stack work through them."""
        for body, headers in self.stripe.deliveries():
            self.send_event(body, headers["stripe-signature"], 200)
        self.run()

    def send_event(self, body, signed, status):
        path, headers = f"/gateways/stripe/{self.merchant_id}/events", {"Authorization": ""}
        return self.call("POST", path, status, data=body, headers=headers | {"Stripe-Signature": signed})

    def _row(self, intent):
        now = self.stripe.now()
        taken = intent.failed_late or any(each["status"] in TAKES_FUNDS for each in intent.disputes(now))
        return {
            "payment_intent_id": intent.params["metadata"][PAYMENT],
            "amount_cents": intent.params["amount"],
            "currency": intent.params["currency"].upper(),
            "outcome": "returned" if taken else _OUTCOMES.get(intent.status(now), "declined"),
            "at": intent.at.strftime("%Y-%m-%dT%H:%M:%SZ"),
            "refunded_cents": intent.refunded,
        }
