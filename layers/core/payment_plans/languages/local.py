"""One locale's messages and formats. Only this module imports Babel, which is slow to load."""

import re
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, lru_cache
from gettext import c2py

from babel import Locale, UnknownLocaleError, dates, numbers
from babel.messages import Message, pofile

from payment_plans.domain.money import exponent
from payment_plans.languages import tags
from payment_plans.log import logger

_SLOT = re.compile(r"\{\w+\}|[{}]|<[^<>]*>")


@dataclass(frozen=True)
class Catalogue:
    messages: dict[tuple[str | None, str], tuple[str, ...]]
    """By context and English text: a text for each plural form."""
    plural: Callable[[int], int]


@dataclass(frozen=True)
class Local:
    locale: Locale
    catalogue: Catalogue

    def text(self, message: str, context: str | None = None, count: int | None = None) -> str | None:
        forms = self.catalogue.messages.get((context, message))
        return forms[0 if count is None else self.catalogue.plural(count)] if forms else None

    def money(self, cents: int, currency: str) -> str:
        """With ISO's decimal places. For some currencies Babel has fewer, and would round."""
        digits, pattern = exponent(currency), copy(self.locale.currency_formats["standard"])
        pattern.frac_prec = (digits, digits)
        text = pattern.apply(Decimal(cents).scaleb(-digits), self.locale, currency, currency_digits=False)
        return re.sub(r"(?<=[A-Z]{3})(?=\d)", "\xa0", text)

    def number(self, number: int) -> str:
        return numbers.format_decimal(number, locale=self.locale)

    @property
    def decimal_sign(self) -> str:
        return numbers.get_decimal_symbol(self.locale)

    def day(self, day: date, *, long: bool) -> str:
        return dates.format_date(day, "long" if long else "medium", self.locale)

    def month(self, day: date, *, long: bool) -> str:
        return dates.format_skeleton("yMMMM" if long else "yMMM", day, locale=self.locale)


@lru_cache(maxsize=64)
def of(tag: str) -> Local:
    """A region that Babel does not know for the language is passed over."""
    language = tags.language_of(tag)
    try:
        locale = Locale.parse(tag, sep="-")
    except (UnknownLocaleError, ValueError):
        locale = Locale.parse(language)
    return Local(locale, catalogue(language))


def name_of(language: str) -> str:
    return Locale.parse(language).english_name or language


@cache
def catalogue(language: str) -> Catalogue:
    """Read from the `.po` file itself, so that a correction needs no compiling."""
    if language == tags.ENGLISH:
        return Catalogue({}, lambda count: 0)
    with (tags.CATALOGUES / f"{language}.po").open("rb") as file:
        read = pofile.read_po(file, locale=language)
    messages = {}
    for message in (each for each in read if each.id):
        if reason := fault(message, read.num_plurals):
            logger.warning("Translation not used", extra={"language": language, "reason": reason})
        else:
            messages[message.context, _forms(message.id)[0]] = _forms(message.string)
    return Catalogue(messages, c2py(read.plural_expr))


def fault(message: Message, plurals: int) -> str | None:
    """Why a translation cannot be used. One that lost its amount or its date must never be shown."""
    english, forms = _forms(message.id)[0], _forms(message.string)
    if message.fuzzy or not all(forms) or len(forms) != (plurals if message.pluralizable else 1):
        return f"No translation: {english}"
    if any(sorted(_SLOT.findall(form)) != sorted(_SLOT.findall(english)) for form in forms):
        return f"Other placeholders or tags: {english}"
    return None


def _forms(text: str | tuple[str, ...] | list[str] | None) -> tuple[str, ...]:
    return (text,) if isinstance(text, str) else tuple(text or ("",))
