"""Requests about a merchant's settings, webhook endpoints and refunds."""

from enum import StrEnum
from typing import Annotated

from pydantic import AfterValidator, Field, StringConstraints

from payment_plans.domain.event_types import EventType
from payment_plans.domain.messaging.webhook_endpoint import EndpointStatus
from payment_plans.domain.topics import Topic
from payment_plans.forms import images
from payment_plans.forms.fields import (
    Agreement,
    Cents,
    CentsInAnyCurrency,
    Colour,
    Email,
    Flag,
    Form,
    Locale,
    Name,
    Phone,
    Text,
    TimeOfDay,
    Word,
    Zone,
    choice,
)
from payment_plans.languages import tags

Url = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]


def _translated(languages: list[str]) -> list[str]:
    once = list(dict.fromkeys(languages))
    named = [tags.language_of(tag) for tag in once]
    for language in named:
        if language not in tags.available():
            raise ValueError(
                f"There are no translations for {language}; choose from {', '.join(tags.available())}."
            )
        if named.count(language) > 1:
            raise ValueError(f"Name {language} once. A payer's own region still decides their formats.")
    return once


class SettingsForm(Form):
    time_zone: Zone | None = None
    charge_time: TimeOfDay | None = None
    min_amount_cents: CentsInAnyCurrency | None = None
    max_amount_cents: Cents | None = None
    """At 99999999, as at first, only each currency's own maximum applies."""
    recipient_accounts: dict[Word, Word] | None = Field(None, max_length=200)
    name: Name | None = None
    email_notices: Flag | None = None
    text_notices: Flag | None = None
    notice_sender: Email | None = None
    support_email: Email | None = None
    support_phone: Phone | None = None
    logo: Annotated[str, AfterValidator(images.data_url)] | None = Field(
        None, description=f"A PNG, JPEG or GIF of at most {images.MOST_KB} KB, as a data URL."
    )
    brand_colour: Colour | None = None
    agreement_text: Agreement | None = None
    languages: (
        Annotated[list[Locale], Field(min_length=1, max_length=50), AfterValidator(_translated)] | None
    ) = Field(
        None,
        description="Those that payers can read in, the default first. The translations are machine-made: "
        "docs/languages.md says how to correct or add one.",
    )
    notice_topics: dict[Annotated[Topic, choice(Topic)], Flag] | None = None
    enforce_notice: Flag | None = None
    notice_days: int | None = Field(None, strict=True, ge=0, le=60)
    reminder_days: int | None = Field(None, strict=True, ge=1, le=30)
    daily_summary_to: Email | None = None
    """Where the overview is mailed each morning. Null turns that off."""


class EndpointChange(Form):
    url: Url | None = None
    events: list[Annotated[EventType, choice(EventType)]] | None = Field(None, min_length=1, max_length=100)
    description: Text | None = None
    status: Annotated[EndpointStatus, choice(EndpointStatus)] | None = None


class EndpointForm(EndpointChange):
    url: Url


class RotationForm(Form):
    overlap_hours: int | None = Field(None, strict=True, ge=0, le=168)


class RefundForm(Form):
    amount_cents: Cents | None = None
    owed_again: Flag | None = None


class SettledAs(StrEnum):
    SUCCEEDED = "succeeded"
    NOT_SENT = "not_sent"


class SettleForm(Form):
    outcome: Annotated[SettledAs, choice(SettledAs)]


class ReviewForm(Form):
    paid_twice: Flag


class NoFields(Form):
    """For actions that take nothing, so that a field sent to one is refused and not ignored."""
