"""Amounts as people type them, in major units. What could be read two ways is refused."""

import re
import unicodedata

from payment_plans.domain.money import MAX_TOTAL, exponent, format_amount
from payment_plans.forms.currency_signs import SIGNS

# Each gives the whole part and the fraction.
_SPELLINGS = (
    re.compile(r"([1-9][0-9]{0,2}(?:[, '][0-9]{3}){1,4})(?:\.([0-9]{1,15}))?"),
    re.compile(r"([1-9][0-9]{0,2}(?:[. '][0-9]{3}){1,4}),([0-9]{1,15})"),
    re.compile(r"([0-9]{0,15})(?:[.,]([0-9]{1,15}))?"),
)
_SYMBOLS = {sign: codes for sign, codes in SIGNS.items() if len(sign) == 1 and not sign.isalpha()}


def write(cents: int, currency: str) -> str:
    """For an input: no grouping and no code."""
    return format_amount(cents, currency).removesuffix(f" {currency}").replace(",", "")


def read(text: str, currency: str) -> int:
    digits = exponent(currency)
    typed = _bare(unicodedata.normalize("NFKC", text).upper(), currency)
    if digits >= 3 and re.fullmatch("[1-9][0-9]{0,2},[0-9]{3}", typed):
        whole, decimal = typed.replace(",", ""), typed.replace(",", ".")
        raise ValueError(f"This could be {whole} or {decimal}; write one of the two.")
    match = next(filter(None, (spelling.fullmatch(typed) for spelling in _SPELLINGS)), None)
    if not typed or match is None:
        raise ValueError(f"Must be an amount in {currency}, such as {write(25 * 10**digits, currency)}.")
    whole, fraction = re.sub("[^0-9]", "", match[1]), match[2] or ""
    # "1.000" is a thousand in much of the world, so only other surplus zeros are let through.
    if len(fraction) > digits and (fraction[digits:].strip("0") or len(fraction) == 3):
        raise ValueError(f"{currency} has {digits or 'no'} decimal places.")
    return int(whole + fraction[:digits].ljust(digits, "0") or "0")


def _bare(typed: str, currency: str) -> str:
    """Without the currency's own code and sign, and only at the ends: 12€50 is not 1250."""
    padding = " " + "".join(sign for sign, codes in _SYMBOLS.items() if currency in codes.split())
    return re.sub(f"^{currency}(?![.,])|{currency}$", "", typed.strip(padding)).strip(padding)


def read_limit(text: str, currency: str) -> int:
    cents = read(text, currency)
    if not 0 < cents <= MAX_TOTAL:
        raise ValueError("That is more than any payment." if cents else "Must be more than zero.")
    return cents
