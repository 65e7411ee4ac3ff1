"""What one Stripe account holds. Each object is shown as it stands at the time of asking."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import count

SETTLES_AFTER = timedelta(days=4)
RETURNS_AFTER = timedelta(days=10)


@dataclass
class Method:
    id: str
    customer: str | None
    type: str = "card"
    decline: str | None = None
    declines: int | None = None
    """How many of each payment's charges are declined. None is all."""
    advice: str | None = None
    network_advice: str | None = None
    radar: str | None = None
    dispute: str | None = None
    loses_reply: bool = False
    blocked: bool = False
    lacks_mandate: bool = False
    refusal: str | None = None
    """The code of a 400 that answers each request to charge it."""

    def show(self):
        details = {"last4": "4242", "brand": "visa"}
        if self.type != "card":
            blocked = {"blocked": {"network_code": "R02"}} if self.blocked else {}
            details = {"last4": "6789", "bank_name": "Test Bank", "status_details": blocked}
        shown = {"id": self.id, "object": "payment_method", "type": self.type, "customer": self.customer}
        return shown | {self.type: details}


# The counterparts of the sandbox gateway's tokens.
_BANK = {"type": "us_bank_account"}
TOKENS = {
    "tok_ok": {},
    "tok_insufficient_funds": {"decline": "insufficient_funds"},
    "tok_declines_twice": {"decline": "insufficient_funds", "declines": 2},
    "tok_stolen_card": {"decline": "stolen_card"},
    "tok_lost_reply": {"loses_reply": True},
    "tok_bank_ok": _BANK,
    "tok_bank_insufficient_funds": _BANK | {"decline": "insufficient_funds"},
    "tok_bank_returned": _BANK | {"dispute": "insufficient_funds"},
    "tok_bank_unauthorized": _BANK | {"dispute": "debit_not_authorized"},
}


@dataclass
class Refund:
    id: str
    params: dict
    status: str
    failure_reason: str | None = None

    def show(self):
        own = {
            "id": self.id,
            "object": "refund",
            "status": self.status,
            "failure_reason": self.failure_reason,
        }
        return own | {name: self.params[name] for name in ("amount", "payment_intent", "metadata")}


@dataclass
class Intent:
    id: str
    at: datetime
    params: dict
    method: Method
    declined: bool
    forced_status: str | None = None
    """For one that was never confirmed, or was canceled. It then has no charge."""
    error_cleared: bool = False
    stopped_by: str | None = None
    """A fault of the account, which fails it at once."""
    raised: list[dict] = field(default_factory=list)
    refunds: list[Refund] = field(default_factory=list)

    @property
    def charge_id(self):
        return self.id.replace("pi_", "ch_")

    @property
    def refunded(self):
        return sum(r.params["amount"] for r in self.refunds if r.status in ("pending", "succeeded"))

    def status(self, now):
        if self.forced_status:
            return self.forced_status
        if self.stopped_by:
            return "requires_payment_method"
        if self.method.type != "card" and now < self.at + SETTLES_AFTER:
            return "processing"
        return "requires_payment_method" if self.declined else "succeeded"

    def disputes(self, now):
        returned = self.method.dispute and now >= self.at + SETTLES_AFTER + RETURNS_AFTER
        own = [{"reason": self.method.dispute, "status": "lost"}] if returned else []
        links = {"object": "dispute", "payment_intent": self.id, "charge": self.charge_id, "metadata": {}}
        return [links | {"id": f"du_{self.id}_{n}"} | each for n, each in enumerate(own + self.raised)]

    def error(self, now):
        if self.forced_status or self.status(now) != "requires_payment_method":
            return None
        error = {
            "type": "card_error",
            "charge": self.charge_id,
            "code": self.stopped_by or self.method.decline,
        }
        if self.stopped_by:
            return error
        if self.method.type == "sepa_debit":  # Only the charge has the reason.
            return error | {"code": "payment_intent_payment_attempt_failed"}
        if self.method.type != "card":
            return error
        return error | {
            "code": "card_declined",
            "decline_code": self.method.decline,
            "advice_code": self.method.advice,
            "network_advice_code": self.method.network_advice,
        }

    def charge(self, now):
        error = self.error(now)
        bank_code = self.method.type != "card" and self.method.decline
        return {
            "id": self.charge_id,
            "object": "charge",
            "status": {"processing": "pending", "succeeded": "succeeded"}.get(self.status(now), "failed"),
            "disputed": bool(self.disputes(now)),
            "amount_refunded": self.refunded,
            "failure_code": error and (self.stopped_by or bank_code or error["code"]),
            "outcome": {
                "reason": self.method.radar or (error and error.get("decline_code")),
                "advice_code": self.method.advice,
                "network_advice_code": self.method.network_advice,
            },
        }

    def show(self, now, expand=False):
        latest = self.charge(now) if expand else self.charge_id
        return {
            name: self.params.get(name) for name in ("amount", "currency", "customer", "transfer_data")
        } | {
            "id": self.id,
            "object": "payment_intent",
            "created": int(self.at.timestamp()),
            "status": self.status(now),
            "metadata": self.params.get("metadata", {}),
            "payment_method_types": [self.method.type],
            "last_payment_error": None if self.error_cleared else self.error(now),
            "latest_charge": None if self.forced_status else latest,
        }


class Books:
    def __init__(self):
        self.customers, self.deleted = set(), set()
        self.methods, self.intents, self.sessions = {}, {}, {}
        self.connected_accounts = set()
        self.account_fault = None
        """A status and a code. With 400 no PaymentIntent is made; with 402, one that has failed."""
        self._numbers = count(1)

    def new_id(self, prefix):
        return f"{prefix}_{next(self._numbers):06d}"

    def customer(self):
        self.customers.add(customer := self.new_id("cus"))
        return customer

    def method(self, token="tok_ok", **facts):
        """A new PaymentMethod's id. It gets a customer of its own unless one is given."""
        facts = TOKENS[token] | facts
        customer = facts.pop("customer") if "customer" in facts else self.customer()
        method = Method(self.new_id("pm"), customer, **facts)
        self.methods[method.id] = method
        return method.id

    def complete_checkout(self, session_id, token="tok_ok", status="succeeded"):
        """Plays the payer. Answers with the address that they are sent back to."""
        session = self.sessions[session_id]
        always = session.get("customer_creation") == "always"
        method = self.method(token, customer=session.get("customer") or (self.customer() if always else None))
        intent = {
            "id": self.new_id("seti"),
            "object": "setup_intent",
            "status": status,
            "payment_method": method,
        }
        session.update(status="complete", url=None, setup_intent=intent)
        return session["success_url"].replace("{CHECKOUT_SESSION_ID}", session_id)

    def has_mandate(self, method, now):
        """A dispute ends the mandate of a bank account, whatever its reason."""
        disputed = any(intent.method is method and intent.disputes(now) for intent in self.intents.values())
        return not method.lacks_mandate and (method.type == "card" or not disputed)

    @property
    def refunds(self):
        return [refund for intent in self.intents.values() for refund in intent.refunds]
