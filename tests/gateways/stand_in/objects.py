"""Stripe's objects. Each is shown as it stands at the time of asking."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

RETURNS_AFTER = timedelta(days=10)
DECIDED_AFTER = timedelta(days=20)
TAKES_FUNDS = ("needs_response", "under_review", "appeal_needs_response", "appeal_under_review", "lost")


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
    authenticates: bool = False
    """Its bank asks for 3-D Secure on every charge."""
    brand: str = "visa"
    last4: str = "4242"
    expires: tuple[int, int] = (2099, 12)
    settles_after: timedelta = timedelta(days=4)

    def show(self):
        year, month = self.expires
        details = {"last4": self.last4, "brand": self.brand, "exp_year": year, "exp_month": month}
        if self.type != "card":
            blocked = {"blocked": {"network_code": "R02"}} if self.blocked else {}
            details = {"last4": "6789", "bank_name": "Test Bank", "status_details": blocked}
        shown = {"id": self.id, "object": "payment_method", "type": self.type, "customer": self.customer}
        return shown | {self.type: details}


@dataclass
class Mandate:
    id: str
    method: Method
    state: str = "active"
    debits: list["Intent"] = field(default_factory=list)

    def status(self, now):
        """A dispute ends it, whatever its reason."""
        disputed = any(debit.disputes(now) for debit in self.debits)
        return "inactive" if disputed or self.method.lacks_mandate else self.state

    def show(self, now):
        own = {"id": self.id, "object": "mandate", "type": "multi_use", "status": self.status(now)}
        return own | {"payment_method": self.method.id}


@dataclass
class SetupIntent:
    id: str
    method: Method
    customer: str | None
    metadata: dict
    status: str = "requires_action"
    mandate: Mandate | None = None

    def show(self, now, expand=False):
        waits = self.status == "requires_action" and self.method.type != "card"
        page = {"hosted_verification_url": f"https://payments.example.com/microdeposit/{self.id}"}
        action = {"type": "verify_with_microdeposits", "verify_with_microdeposits": page}
        return {
            "id": self.id,
            "object": "setup_intent",
            "status": self.status,
            "customer": self.customer,
            "metadata": self.metadata,
            "payment_method": self.method.id,
            "mandate": self.mandate and (self.mandate.show(now) if expand else self.mandate.id),
            "next_action": action if waits else None,
        }


@dataclass
class Refund:
    id: str
    params: dict
    status: str
    at: datetime
    failure_reason: str | None = None

    def show(self):
        return {name: self.params[name] for name in ("amount", "payment_intent", "metadata")} | {
            "id": self.id,
            "object": "refund",
            "created": int(self.at.timestamp()),
            "status": self.status,
            "failure_reason": self.failure_reason,
        }


@dataclass
class Intent:
    id: str
    at: datetime
    params: dict
    method: Method
    declined: bool
    forced_status: str | None = None
    """For one that was never confirmed, waits for the payer, or was canceled. It then has no charge."""
    error_cleared: bool = False
    stopped_by: str | None = None
    """A fault of the account, which fails it at once."""
    raised: list[dict] = field(default_factory=list)
    refunds: list[Refund] = field(default_factory=list)
    page: str | None = None
    """Where the payer authenticates."""
    unauthenticated: bool = False
    """The bank asked for a payer who was not there."""
    canceled: bool = False
    cancellation_reason: str | None = None
    failed_late: str | None = None
    """The code with which its charge failed after it had succeeded."""
    disputed_and_won: bool = False

    @property
    def charge_id(self):
        return self.id.replace("pi_", "ch_")

    @property
    def refunded(self):
        return sum(r.params["amount"] for r in self.refunds if r.status not in ("failed", "canceled"))

    def status(self, now):
        return "canceled" if self.canceled else self.forced_status or self._charged_status(now)

    def _charged_status(self, now):
        if self.stopped_by or self.unauthenticated:
            return "requires_payment_method"
        if self.method.type != "card" and now < self.at + self.method.settles_after:
            return "processing"
        return "requires_payment_method" if self.declined else "succeeded"

    def disputes(self, now):
        own, age = [], now - self.at
        if self.disputed_and_won and age >= RETURNS_AFTER:
            won = age >= RETURNS_AFTER + DECIDED_AFTER
            own = [{"reason": self.method.dispute, "status": "won" if won else "needs_response"}]
        if self.method.type != "card" and self.method.dispute:
            returned = age >= self.method.settles_after + RETURNS_AFTER
            own = [{"reason": self.method.dispute, "status": "lost"}] * returned
        links = {"object": "dispute", "payment_intent": self.id, "charge": self.charge_id, "metadata": {}}
        links |= {name: self.params[name] for name in ("amount", "currency")}
        return [links | {"id": f"du_{self.id}_{n}"} | each for n, each in enumerate(own + self.raised)]

    def error(self, now):
        if self.forced_status == "requires_payment_method":  # The payer failed the bank's challenge.
            return {"type": "invalid_request_error", "code": "payment_intent_authentication_failure"}
        if self.forced_status or self._charged_status(now) != "requires_payment_method":
            return None
        error = {
            "type": "card_error",
            "charge": self.charge_id,
            "code": self.stopped_by or self.method.decline,
        }
        if self.stopped_by:
            return error
        if self.unauthenticated:
            return error | dict.fromkeys(("code", "decline_code"), "authentication_required")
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

    def charge(self, now, with_refunds=False):
        error = self.error(now)
        bank_code = self.method.type != "card" and self.method.decline
        status = {"processing": "pending", "succeeded": "succeeded"}.get(self._charged_status(now), "failed")
        refunds = [refund.show() for refund in reversed(self.refunds)]
        listed = {"refunds": {"object": "list", "data": refunds[:10], "has_more": len(refunds) > 10}}
        return (listed if with_refunds else {}) | {
            "id": self.charge_id,
            "object": "charge",
            "payment_intent": self.id,
            "metadata": self.params.get("metadata", {}),
            "status": "failed" if self.failed_late else status,
            "disputed": bool(self.disputes(now)),
            "amount_refunded": self.refunded,
            "failure_code": self.failed_late or (error and (self.stopped_by or bank_code or error["code"])),
            "outcome": {
                "reason": self.method.radar or (error and error.get("decline_code")),
                "advice_code": self.method.advice,
                "network_advice_code": self.method.network_advice,
            },
        }

    def show(self, now, expand=()):
        with_refunds = any(path.endswith(".refunds") for path in expand)
        latest = self.charge(now, with_refunds) if expand else self.charge_id
        redirect = {"url": self.page, "return_url": self.params.get("return_url")}
        waits = self.page and self.status(now) == "requires_action"
        return {
            name: self.params.get(name) for name in ("amount", "currency", "customer", "transfer_data")
        } | {
            "id": self.id,
            "object": "payment_intent",
            "created": int(self.at.timestamp()),
            "status": self.status(now),
            "metadata": self.params.get("metadata", {}),
            "payment_method_types": [self.method.type],
            "last_payment_error": None if self.error_cleared or self.canceled else self.error(now),
            "latest_charge": None if self.forced_status else latest,
            "next_action": {"type": "redirect_to_url", "redirect_to_url": redirect} if waits else None,
            "cancellation_reason": self.cancellation_reason,
        }
