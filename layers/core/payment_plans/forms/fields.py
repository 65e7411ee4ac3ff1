"""The kinds of value in a request, and the ordinary variants that each accepts."""

import re
from collections.abc import Callable
from datetime import date, time
from enum import StrEnum
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    StringConstraints,
    WithJsonSchema,
)

from payment_plans.domain.money import MAX_AMOUNT, MAX_LOW_VALUE_AMOUNT, MAX_TOTAL, is_currency
from payment_plans.domain.time_zones import canonical_zone
from payment_plans.languages import tags

FIRST_YEAR, LAST_YEAR = 1970, 2199


class Form(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, hide_input_in_errors=True)

    def sent(self) -> dict[str, Any]:
        """The fields that the request named, nulls included."""
        return {name: value for name, value in self if name in self.model_fields_set}

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self.sent().items() if value is not None}


def fold(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def choice(kind: type[StrEnum], **aliases: str) -> BeforeValidator:
    known = {member.lower(): member.value for member in kind} | aliases

    def read(value: object) -> object:
        word = fold(value)
        if not isinstance(word, str) or word not in known:
            raise ValueError(f"Must be one of: {', '.join([*kind, *aliases])}.")
        return known[word]

    return BeforeValidator(read)


def _written(read: Callable[[str], object], example: str) -> BeforeValidator:
    def validate(value: object) -> object:
        result = read(value.strip()) if isinstance(value, str) else None
        if result is None:
            raise ValueError(f"Must be {example}.")
        return result

    return BeforeValidator(validate)


def _date(text: str) -> date | None:
    try:
        day = date.fromisoformat(text) if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else None
    except ValueError:
        return None
    return day if day and FIRST_YEAR <= day.year <= LAST_YEAR else None


def _time(text: str) -> time | None:
    match = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(:00)?", text)
    return time(int(match[1]), int(match[2])) if match else None


def _phone(text: str) -> str | None:
    import phonenumbers  # Slow to import, and few requests hold a number.

    # The library would read letters as keypad digits, and drop an extension unasked.
    if len(text) > 40 or any(character.isalpha() or character in "#,;~" for character in text):
        return None
    try:
        number = phonenumbers.parse(text)
    except phonenumbers.NumberParseException:
        return None
    whole = phonenumbers.is_possible_number_with_reason(number) == phonenumbers.ValidationResult.IS_POSSIBLE
    return phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164) if whole else None


def _email(text: str) -> str | None:
    shaped = len(text) <= 254 and re.fullmatch(r"[^@\s<>,;]+@[^@\s<>,;.]+(\.[^@\s<>,;.]+)+", text)
    return text if shaped and text.isprintable() else None


def _colour(text: str) -> str | None:
    match = re.fullmatch("#?([0-9a-f]{6}|[0-9a-f]{3})", text.lower())
    return match and "#" + "".join(digit * (6 // len(match[1])) for digit in match[1])


def _paragraphs(text: str) -> str:
    """As a browser sends them back."""
    return _not_blank("\n".join(text.splitlines()).strip())


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("Must not be blank.")
    return text


def _whole(low: int, high: int) -> Any:
    return Field(strict=True, ge=low, le=high)


# A form does not know the currency. Its own maximum is checked with the plan's terms.
Cents = Annotated[int, _whole(1, MAX_LOW_VALUE_AMOUNT)]
CentsOrZero = Annotated[int, _whole(0, MAX_LOW_VALUE_AMOUNT)]
CentsInAnyCurrency = Annotated[int, _whole(1, MAX_AMOUNT)]
Total = Annotated[int, _whole(1, MAX_TOTAL)]
TotalOrZero = Annotated[int, _whole(0, MAX_TOTAL)]
Flag = Annotated[bool, Field(strict=True)]

Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_not_blank)]
Text = Annotated[str, Field(max_length=1000)]
Agreement = Annotated[str, Field(max_length=4000), AfterValidator(_paragraphs)]
Word = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=255)]
Metadata = Annotated[
    dict[Annotated[str, Field(min_length=1, max_length=40)], Annotated[str, Field(max_length=500)]],
    Field(max_length=50),
]

Day = Annotated[date, _written(_date, f"a real date from {FIRST_YEAR} to {LAST_YEAR}, as YYYY-MM-DD")]
TimeOfDay = Annotated[
    time,
    _written(_time, "a time of day as HH:MM, such as 03:00"),
    PlainSerializer(lambda at: at.strftime("%H:%M"), when_used="json"),
    WithJsonSchema({"type": "string", "pattern": "^([01]?[0-9]|2[0-3]):[0-5][0-9]$"}),
]
Currency = Annotated[
    str,
    _written(
        lambda code: code.upper() if is_currency(code.upper()) else None, "an ISO 4217 code, such as USD"
    ),
    Field(examples=["USD"]),
]
Zone = Annotated[
    str,
    _written(canonical_zone, "an IANA time zone, such as America/New_York"),
    Field(examples=["America/New_York"]),
]
Phone = Annotated[str, _written(_phone, "a phone number with its country code, such as +1 202 555 0143")]
Locale = Annotated[str, _written(tags.read, "a language's code, such as de or de-AT"), Field(examples=["de"])]
Colour = Annotated[str, _written(_colour, "a colour in hexadecimal, such as #0a7d55")]
Email = Annotated[str, _written(_email, "an email address, such as payer@example.com")]
