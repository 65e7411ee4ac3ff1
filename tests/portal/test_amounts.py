"""Amounts typed into a page."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from payment_plans.domain.money import MAX_TOTAL, format_amount
from payment_plans.languages import speech
from portal import amounts


@pytest.mark.parametrize(
    ("typed", "currency", "cents"),
    [
        ("10", "USD", 1000),
        ("10.5", "USD", 1050),
        (".99", "USD", 99),
        ("$ 1,234.56", "USD", 123_456),
        ("1,234", "USD", 123_400),
        ("12,50 €", "EUR", 1250),
        ("1.234,56", "EUR", 123_456),
        ("1\u202f234,56", "EUR", 123_456),
        ("19.99 usd", "USD", 1999),
        ("$19.99 CAD", "CAD", 1999),
        ("$.99", "USD", 99),
        ("₹500", "INR", 50_000),
        ("¥1,000", "JPY", 1000),
        ("１０００", "JPY", 1000),
        ("1000.00", "JPY", 1000),
        ("1.250", "KWD", 1250),
        ("1,250.5", "KWD", 1_250_500),
    ],
)
def test_ordinary_ways_to_write_an_amount_are_read(typed, currency, cents):
    assert amounts.read(typed, currency) == cents


@pytest.mark.parametrize(
    ("typed", "currency", "why"),
    [
        ("1,250", "KWD", "could be 1250 or 1.250"),
        ("1.000", "USD", "2 decimal places"),
        ("1.000", "JPY", "no decimal places"),
        ("10.5", "JPY", "no decimal places"),
        ("1.005", "USD", "2 decimal places"),
        ("10 EUR", "USD", "an amount in USD"),
        ("-1", "USD", "such as 25.00"),
        ("1e3", "JPY", "such as 25."),
        ("1,23,4", "USD", "an amount"),
        ("1,234,56", "USD", "an amount"),
        ("$", "USD", "an amount"),
        ("12€50", "EUR", "an amount in EUR"),
        ("12EUR50", "EUR", "an amount in EUR"),
        ("50¢", "USD", "an amount in USD"),
        ("€10", "USD", "an amount in USD"),
        ("$10", "JPY", "an amount in JPY"),
        ("USD.50", "USD", "an amount in USD"),
        ("1,250", "CLF", "could be 1250 or 1.250"),
    ],
)
def test_an_amount_that_is_unclear_is_never_guessed(typed, currency, why):
    with pytest.raises(ValueError, match=why):
        amounts.read(typed, currency)


@settings(derandomize=True, database=None, deadline=None)
@given(st.integers(0, MAX_TOTAL), st.sampled_from(["JPY", "USD", "KWD", "CLF"]))
def test_an_amount_that_a_page_shows_can_be_typed_back(cents, currency):
    assert amounts.read(amounts.write(cents, currency), currency) == cents
    assert amounts.read(format_amount(cents, currency), currency) == cents


@pytest.mark.parametrize(
    ("locale", "typed", "currency", "cents"),
    [
        ("de", "1.200", "EUR", 120_000),
        ("de", "1.200,50 €", "EUR", 120_050),
        ("de", "12.50", "EUR", 1250),
        ("de", "1.200.000 ¥", "JPY", 1_200_000),
        ("de", "1.200", "KWD", 1200),
        ("de-CH", "1\u2019200.50", "CHF", 120_050),
    ],
)
def test_a_payer_can_group_thousands_as_their_page_does(locale, typed, currency, cents):
    with speech.speaking(locale):
        assert amounts.read(typed, currency) == cents


def test_a_decimal_comma_is_never_taken_for_a_thousand():
    with speech.speaking("de"), pytest.raises(ValueError, match="2 Nachkommastellen"):
        amounts.read("12,500", "EUR")
