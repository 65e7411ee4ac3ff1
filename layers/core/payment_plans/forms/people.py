"""Requests about customers, their instruments and their consents."""

from typing import Annotated

from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.forms.fields import (
    Currency,
    Email,
    Flag,
    Form,
    Locale,
    Name,
    Phone,
    Text,
    TotalOrZero,
    Word,
    choice,
)


class CustomerForm(Form):
    name: Name | None = None
    email: Email | None = None
    phone: Phone | None = None
    reference: Word | None = None
    text_opt_out: Flag | None = None
    locale: Locale | None = None


class ErasureForm(Form):
    force: Flag | None = None


class InstrumentChange(Form):
    default: Flag | None = None


class InstrumentForm(InstrumentChange):
    token: Word
    type: Annotated[InstrumentType, choice(InstrumentType)] | None = None


class AuthorizationForm(Form):
    enabled: Flag | None = None
    limit_cents: TotalOrZero | None = None
    currency: Currency | None = None


class PortalLinkForm(Form):
    send: Flag | None = None


class InvitationForm(Form):
    customer_id: Word | None = None
    phone: Phone | None = None


class EvidenceForm(Form):
    """What the merchant knows of how the payer said it."""

    by: Name | None = None
    method: Name | None = None
    note: Text | None = None
    ip_address: Word | None = None
    user_agent: Text | None = None


class AcceptanceForm(EvidenceForm):
    automatic: Flag | None = None
