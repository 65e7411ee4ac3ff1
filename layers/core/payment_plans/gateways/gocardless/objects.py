"""The parts of GoCardless's resources that we read, and the marks by which we know our own."""

from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from pydantic import AwareDatetime, BaseModel, ConfigDict

# A resource takes three keys at most.
MERCHANT = "payment_plans_merchant"
PAYMENT, NUMBER = "payment_plans_payment", "payment_plans_number"
CUSTOMER, PURPOSE = "payment_plans_customer", "payment_plans_purpose"

Metadata = dict[str, Any] | None


def marks(merchant_id: str, payment_id: str, number: int) -> dict[str, str]:
    return {MERCHANT: merchant_id, PAYMENT: payment_id, NUMBER: str(number)}


def ours(metadata: Metadata, merchant_id: str) -> dict[str, str]:
    """Empty unless this merchant wrote it."""
    mine = metadata and metadata.get(MERCHANT) == merchant_id
    return {name: str(value) for name, value in metadata.items()} if metadata and mine else {}


def mark(metadata: Metadata, merchant_id: str) -> tuple[str, int] | None:
    """The payment, and the number of the attempt or refund."""
    own = ours(metadata, merchant_id)
    return (own[PAYMENT], int(own[NUMBER])) if PAYMENT in own and own.get(NUMBER, "").isdecimal() else None


def instant(at: datetime) -> str:
    return at.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True, hide_input_in_errors=True)


class Links(Part):
    billing_request: str | None = None
    conflicting_resource_id: str | None = None
    customer: str | None = None
    customer_bank_account: str | None = None
    mandate: str | None = None
    mandate_request_mandate: str | None = None
    new_mandate: str | None = None
    payment: str | None = None
    payout: str | None = None
    refund: str | None = None


class Linked(Part):
    links: Links = Links.model_construct()


class Resource(Linked):
    id: str
    metadata: Metadata = None


class Debit(Resource):
    """Their `payment`, which is one of our attempts."""

    status: str
    amount: int
    amount_refunded: int | None = None
    currency: str
    created_at: AwareDatetime
    charge_date: date | None = None


class Refund(Resource):
    status: str
    amount: int


class Mandate(Resource):
    status: str
    scheme: str | None = None
    next_possible_charge_date: date | None = None
    next_possible_standard_ach_charge_date: date | None = None


class BankAccount(Resource):
    bank_name: str | None = None
    account_number_ending: str | None = None


class BillingRequest(Resource):
    status: str


class Flow(Resource):
    authorisation_url: str


class Details(Part):
    cause: str | None = None


class Event(Resource):
    resource_type: str
    action: str
    created_at: AwareDatetime | None = None
    details: Details | None = None
    resource_metadata: Metadata = None


class PayoutRecord(Resource):
    status: str
    amount: int
    currency: str
    created_at: AwareDatetime
    arrival_date: date | None = None


class PayoutItem(Linked):
    type: str
    amount: Decimal


class Objection(Linked):
    """Its message is left out: it can quote what the payer entered."""

    reason: str | None = None
    field: str | None = None


class Error(Part):
    type: str
    request_id: str | None = None
    errors: list[Objection] | None = None
