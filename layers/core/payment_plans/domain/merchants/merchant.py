"""A merchant's own records: settings, keys and templates."""

from datetime import datetime, time
from enum import StrEnum
from typing import Any

from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.entity import Entity
from payment_plans.domain.errors import Invalid
from payment_plans.domain.money import MAX_AMOUNT, Limits

RESOURCES = (
    "customers",
    "payment_plan_templates",
    "payment_plans",
    "payment_intents",
    "journal_entries",
    "webhook_endpoints",
    "webhook_deliveries",
    "events",
    "settings",
)
SCOPES = tuple(f"{resource}:{access}" for resource in RESOURCES for access in ("read", "write"))


class Merchant(Entity):
    noun = "merchant"

    name: str
    gateway: str
    time_zone: str = "UTC"
    charge_time: time = time(3)
    min_amount_cents: int | None = None
    max_amount_cents: int = MAX_AMOUNT
    recipient_accounts: dict[str, str] = {}
    email_notices: bool = False
    text_notices: bool = False
    notice_sender: str | None = None
    predates_journal: bool = True

    def can_notify(self, customer: Customer) -> bool:
        return bool((self.email_notices and customer.email) or (self.text_notices and customer.phone))

    def narrow(self, gateway: Limits) -> Limits:
        return gateway.but(
            minimum=max(gateway.minimum, self.min_amount_cents or 1),
            maximum=min(gateway.maximum, self.max_amount_cents),
        )

    def check_settings(self) -> None:
        if self.email_notices and not self.notice_sender:
            raise Invalid("notice_sender", "Required for email notices: an address verified in SES.")
        if (self.min_amount_cents or 1) > self.max_amount_cents:
            message = f"Must not be above max_amount_cents ({self.max_amount_cents})."
            raise Invalid("min_amount_cents", message)


class ApiKey(Entity):
    """Only the secret's hash is kept. `scopes` of None means all, also those added later."""

    noun = "API key"

    secret_hash: str
    hint: str
    label: str | None = None
    scopes: tuple[str, ...] | None = None
    revoked_at: datetime | None = None

    def allows(self, scope: str) -> bool:
        return self.scopes is None or scope in self.scopes


class TemplateStatus(StrEnum):
    ENABLED = "enabled"
    DISABLED = "disabled"


class Template(Entity):
    noun = "payment plan template"

    status: TemplateStatus = TemplateStatus.ENABLED
    defaults: dict[str, Any]
    """Labels and terms as JSON. Any but the name may be missing."""
