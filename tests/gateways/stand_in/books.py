"""What one Stripe account holds, and what payers, banks and the merchant do to it behind our back."""

from datetime import timedelta
from itertools import count

from tests.gateways.stand_in.balance import Balance
from tests.gateways.stand_in.events import EventLog
from tests.gateways.stand_in.objects import Intent as Intent
from tests.gateways.stand_in.objects import Mandate, Method, Refund, SetupIntent

# The counterparts of the sandbox gateway's tokens.
_BANK = {"type": "us_bank_account"}
TOKENS = {
    "tok_ok": {},
    "tok_insufficient_funds": {"decline": "insufficient_funds"},
    "tok_declines_twice": {"decline": "insufficient_funds", "declines": 2},
    "tok_stolen_card": {"decline": "stolen_card"},
    "tok_lost_reply": {"loses_reply": True},
    "tok_authentication_required": {"authenticates": True},
    "tok_dispute_won": {"dispute": "general"},
    "tok_expiring": {},
    "tok_bank_ok": _BANK,
    "tok_bank_slow": _BANK | {"settles_after": timedelta(days=9)},
    "tok_bank_insufficient_funds": _BANK | {"decline": "insufficient_funds"},
    "tok_bank_returned": _BANK | {"dispute": "insufficient_funds"},
    "tok_bank_unauthorized": _BANK | {"dispute": "debit_not_authorized"},
}


class Books:
    def __init__(self, now):
        self.now = now
        self.customers, self.deleted = set(), set()
        self.methods, self.intents, self.sessions = {}, {}, {}
        self.setup_intents, self.mandates = {}, {}
        self.connected_accounts = set()
        self.account_fault = None
        """A status and a code. With 400 no PaymentIntent is made; with 402, one that has failed."""
        self.managed_payments = False
        """On by default for its Checkout Sessions."""
        self._numbers = count(1)
        self.log, self.balance = EventLog(self), Balance(self)

    def new_id(self, prefix):
        return f"{prefix}_{next(self._numbers):06d}"

    def customer(self):
        self.customers.add(customer := self.new_id("cus"))
        return customer

    def method(self, token="tok_ok", **facts):
        """A new PaymentMethod's id. It gets a customer of its own unless one is given."""
        facts = TOKENS[token] | facts
        if token == "tok_expiring":
            year, month = divmod(self.now().year * 12 + self.now().month + 1, 12)
            facts["expires"] = year, month + 1
        customer = facts.pop("customer") if "customer" in facts else self.customer()
        method = Method(self.new_id("pm"), customer, **facts)
        self.methods[method.id] = method
        if customer and method.type != "card" and not method.lacks_mandate:
            self.set_up(method.id)
        self.log.catch_up()
        return method.id

    def set_up(self, method_id, customer=None, metadata=None, status="succeeded"):
        """A SetupIntent. Once it has succeeded, the method is attached, and a bank account has a mandate."""
        method = self.methods[method_id]
        intent = SetupIntent(self.new_id("seti"), method, customer or method.customer, metadata or {}, status)
        self.setup_intents[intent.id] = intent
        if status == "succeeded":
            self.verify(intent.id)
        return intent

    def verify(self, setup_intent_id):
        """Plays the payer who enters the micro-deposits."""
        intent = self.setup_intents[setup_intent_id]
        intent.status, intent.method.customer = "succeeded", intent.customer
        if intent.method.type != "card":
            for earlier in self.mandates_of(intent.method.id):
                earlier.state = earlier.status(self.now())
            intent.method.lacks_mandate = False
            intent.mandate = Mandate(self.new_id("mandate"), intent.method)
            self.mandates[intent.mandate.id] = intent.mandate
        self.log.catch_up()

    def mandates_of(self, method_id):
        return [mandate for mandate in self.mandates.values() if mandate.method.id == method_id]

    def complete_checkout(self, session_id, token="tok_ok", status="succeeded", **facts):
        """Plays the payer. Answers with the address that they are sent back to.

        With the status `requires_action`, they typed in a bank account, which waits for `verify`.
        """
        session = self.sessions[session_id]
        always = session.get("customer_creation") == "always"
        customer = session.get("customer") or (self.customer() if always else None)
        method = self.methods[self.method(token, customer=None, **facts)]
        options = session.get("payment_method_options", {}).get(method.type, {})
        assert session["status"] == "open"
        assert method.type in session["allowed_payment_method_types"]
        assert status == "succeeded" or options.get("verification_method") != "instant"
        intent = self.set_up(
            method.id, customer, session.get("setup_intent_data", {}).get("metadata"), status
        )
        session.update(status="complete", url=None, setup_intent=intent.id, customer=customer)
        self.log.catch_up()
        return session["success_url"].replace("{CHECKOUT_SESSION_ID}", session_id)

    def authenticate(self, page, passes=True):
        """Plays the payer on their bank's page. Answers with the address that they are sent back to."""
        intent = self.intents[page.rpartition("/")[2]]
        if intent.status(self.now()) == "requires_action":
            intent.forced_status = None if passes else "requires_payment_method"
            self.log.catch_up()
        back = intent.params["return_url"]
        added = (
            f"payment_intent={intent.id}&payment_intent_client_secret={intent.id}_secret_x&source_type=card"
        )
        return f"{back}{'&' if '?' in back else '?'}{added}"

    def refund(self, intent_id, amount, status=None, **params):
        """With no metadata, it is one made in the Dashboard."""
        intent = self.intents[intent_id]
        params = {"metadata": {}, "payment_intent": intent_id, "amount": amount} | params
        status = status or ("succeeded" if intent.method.type == "card" else "pending")
        intent.refunds.append(Refund(self.new_id("re"), params, status, self.now()))
        self.log.catch_up()
        return intent.refunds[-1]

    def dispute(self, intent_id, reason="general", status="needs_response", **amount):
        """Answers with the dispute, whose `status` can then be changed."""
        self.log.catch_up()
        self.intents[intent_id].raised.append(dispute := {"reason": reason, "status": status} | amount)
        self.log.catch_up()
        return dispute

    @property
    def refunds(self):
        return [refund for intent in self.intents.values() for refund in intent.refunds]
