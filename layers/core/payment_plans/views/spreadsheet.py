"""Values as a spreadsheet should find them in a CSV file."""

import unicodedata
from decimal import Decimal

from payment_plans.domain.money import exponent


def as_text(cents: int, currency: str) -> str:
    return f"{Decimal(cents).scaleb(-exponent(currency)):f}"


def starts_formula(text: str) -> bool:
    """A full-width sign starts one in some locales, and some programs skip padding first."""
    start = text.lstrip("'")[:1]
    return (
        unicodedata.normalize("NFKC", start) in ("=", "+", "-", "@")
        or not start.isprintable()
        or start == " "
    )


def text_cell(text: str | None) -> str:
    """An apostrophe makes a spreadsheet keep users' text as text."""
    return f"'{text}" if text and starts_formula(text) else text or ""
