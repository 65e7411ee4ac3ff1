"""Amounts as people type them, in major units. What could be read two ways is refused."""

import re
import unicodedata

from payment_plans.domain.money import MAX_TOTAL, exponent, format_amount
from payment_plans.forms.currency_signs import SIGNS
from payment_plans.languages.speech import _, decimal_sign

# Each gives the whole part and the fraction.
_SPELLINGS = (
    re.compile(r"([1-9][0-9]{0,2}(?:[, '][0-9]{3}){1,4})(?:\.([0-9]{1,15}))?"),
    re.compile(r"([1-9][0-9]{0,2}(?:[. '][0-9]{3}){1,4}),([0-9]{1,15})"),
    re.compile(r"([0-9]{0,15})(?:[.,]([0-9]{1,15}))?"),
)
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:(?:\.[0-9]{3}){1,4}|,[0-9]{3})")
"""With a decimal comma, the point and the comma change roles in these."""
_SYMBOLS = {sign: codes for sign, codes in SIGNS.items() if len(sign) == 1 and not sign.isalpha()}


def write(cents: int, currency: str) -> str:
    """For an input: no grouping and no code."""
    plain = format_amount(cents, currency).removesuffix(f" {currency}").replace(",", "")
    return plain.replace(".", ",") if _decimal_comma(currency) else plain


def read(text: str, currency: str) -> int:
    digits = exponent(currency)
    typed = _bare(unicodedata.normalize("NFKC", text).upper().replace("\u2019", "'"), currency)
    if _decimal_comma(currency) and _THOUSANDS.fullmatch(typed):
        typed = typed.translate(str.maketrans(".,", ",."))
    if digits >= 3 and re.fullmatch("[1-9][0-9]{0,2},[0-9]{3}", typed):
        whole, decimal = typed.replace(",", ""), typed.replace(",", ".")
        raise ValueError(
            _("This could be {whole} or {decimal}; write one of the two.", whole=whole, decimal=decimal)
        )
    match = next(filter(None, (spelling.fullmatch(typed) for spelling in _SPELLINGS)), None)
    if not typed or match is None:
        example = write(25 * 10**digits, currency)
        raise ValueError(
            _("Must be an amount in {currency}, such as {example}.", currency=currency, example=example)
        )
    whole, fraction = re.sub("[^0-9]", "", match[1]), match[2] or ""
    # "1.000" is a thousand in much of the world, so only other surplus zeros are let through.
    if len(fraction) > digits and (fraction[digits:].strip("0") or len(fraction) == 3):
        if not digits:
            raise ValueError(_("{currency} has no decimal places.", currency=currency))
        raise ValueError(_("{currency} has {digits} decimal places.", currency=currency, digits=digits))
    return int(whole + fraction[:digits].ljust(digits, "0") or "0")


def _decimal_comma(currency: str) -> bool:
    """A comma before three decimals could be read two ways."""
    return decimal_sign() == "," and exponent(currency) < 3


def _bare(typed: str, currency: str) -> str:
    """Without the currency's own code and sign, and only at the ends: 12€50 is not 1250."""
    padding = " " + "".join(sign for sign, codes in _SYMBOLS.items() if currency in codes.split())
    return re.sub(f"^{currency}(?![.,])|{currency}$", "", typed.strip(padding)).strip(padding)


def read_limit(text: str, currency: str) -> int:
    cents = read(text, currency)
    if not 0 < cents <= MAX_TOTAL:
        raise ValueError(_("That is more than any payment.") if cents else _("Must be more than zero."))
    return cents
