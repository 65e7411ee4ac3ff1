"""Requests about sign-up links."""

from typing import Annotated

from pydantic import Field

from payment_plans.forms.fields import Cents, Day, Flag, Form, Word

MOST_CHOICES, LARGEST_COUNT, MOST_SIGNUPS = 12, 1000, 1_000_000


class AmountRangeForm(Form):
    min_cents: Cents
    max_cents: Cents


class SignupLinkChange(Form):
    template_id: Word | None = None
    amount_range: AmountRangeForm | None = None
    count_choices: list[Annotated[int, Field(strict=True, ge=1, le=LARGEST_COUNT)]] | None = Field(
        None, min_length=1, max_length=MOST_CHOICES
    )
    max_signups: int | None = Field(None, strict=True, ge=1, le=MOST_SIGNUPS)
    expires_on: Day | None = None
    enabled: Flag | None = None


class SignupLinkForm(SignupLinkChange):
    template_id: Word
