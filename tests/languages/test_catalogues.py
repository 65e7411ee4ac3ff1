"""Every message has its translations, and payers' templates hold no text that is not a message."""

import re
from datetime import date

import pytest
from babel.messages import Message
from jinja2 import nodes

from payment_plans.domain.accounts.payment import PaymentState
from payment_plans.languages import local, speech, tags
from portal import amounts, pages, words
from tools import messages


def test_every_message_is_translated_with_its_own_placeholders():
    found = list(messages.in_source())
    assert {"Stop my payments", "Read the terms", "Page not found"} <= {each.id for each in found}
    assert {"de", "es", "fr"} <= set(tags.available())
    wanted = {(each.context, each.id if isinstance(each.id, str) else each.id[0]) for each in found}
    for language in tags.available()[1:]:
        usable = local.catalogue(language).messages.keys()
        assert usable ^ wanted == set(), f"Run `python tools/messages.py`, and see to {language}.po."


@pytest.mark.parametrize(
    "message",
    [
        Message("Pay {amount}", ""),
        Message("Pay {amount}", "{amount} zahlen", flags=["fuzzy"]),
        Message("Pay {amount}", "Zahlen"),
        Message("Pay {amount}", "{betrag} zahlen"),
        Message("Pay {amount}", "{amount} zahlen }"),
        Message("<b>Pay</b>", "<b>Zahlen"),
        Message(("{count} day", "{count} days"), ("{count} Tag", "")),
        Message(("{count} day", "{count} days"), ("{count} Tag", "Tage")),
    ],
)
def test_a_translation_that_is_missing_or_has_other_placeholders_is_a_fault(message):
    assert local.fault(message, 2)


def test_a_faulty_correction_gives_way_to_the_english(tmp_path, monkeypatch):
    (tmp_path / "it.po").write_text('msgid "Pay {amount}"\nmsgstr "Paga"\n\nmsgid "Total"\nmsgstr "Totale"\n')
    monkeypatch.setattr(tags, "CATALOGUES", tmp_path)
    with speech.speaking("it"):
        assert (speech._("Pay {amount}", amount="5"), speech._("Total")) == ("Pay 5", "Totale")


def loose_text(source):
    """Words between tags, in a label or in a quoted sentence, that no marker holds."""
    tree = pages.environment.parse(source)
    calls = (call for call in tree.find_all(nodes.Call) if getattr(call.node, "name", "") in messages.MARKERS)
    marked = {id(each) for call in calls for each in call.args}
    quoted = [each.value for each in tree.find_all(nodes.Const) if id(each) not in marked]
    quoted = [text for text in quoted if isinstance(text, str)]
    markup = "".join(each.data for each in tree.find_all(nodes.TemplateData))
    shown = " ".join([re.sub("<[^>]*>", " ", markup), *re.findall('(?:label|alt|title)="([^"]*)"', markup)])
    return re.findall("[A-Za-z]+", shown) + [text for text in quoted if re.match("[A-Z][a-z]", text)]


def test_no_payers_template_has_text_outside_a_message():
    sample = '<a aria-label="Go">{{ _("Pay") }} now</a>{{ press("Stop it", "wide") }}'
    assert loose_text(sample) == ["now", "Go", "Stop it"]
    loose = {
        path.name: text for path in messages.payers_templates() if (text := loose_text(path.read_text()))
    }
    assert loose == {}


def test_every_state_of_a_payment_has_a_message():
    assert {*words._STATES, PaymentState.REQUIRES_APPROVAL} == set(PaymentState)


@pytest.mark.parametrize(
    ("tag", "cents", "currency", "amount", "day"),
    [
        (None, 4900, "USD", "49.00 USD", "Mar 1, 2027"),
        ("en", 4900, "USD", "$49.00", "Mar 1, 2027"),
        ("en-CA", 4900, "USD", "US$49.00", "Mar 1, 2027"),
        ("en-GB", 25_001, "KWD", "KWD 25.001", "1 Mar 2027"),
        ("de", 123_400, "EUR", "1.234,00 €", "01.03.2027"),
        ("de-XX", 4900, "JPY", "4.900 ¥", "01.03.2027"),
        ("fr", 123_456, "EUR", "1 234,56 €", "1 mars 2027"),
        ("es", 4901, "IQD", "4,901 IQD", "1 mar 2027"),  # Babel itself gives the dinar no decimals.
    ],
)
def test_amounts_and_dates_are_local_and_keep_every_minor_unit(tag, cents, currency, amount, day):
    with speech.speaking(tag):
        assert (" ".join(speech.money(cents, currency).split()), speech.day(date(2027, 3, 1))) == (
            amount,
            day,
        )
        assert amounts.read(amounts.write(cents, currency), currency) == cents


def test_plurals_follow_the_language():
    with speech.speaking("fr"):
        said = [speech.ngettext("{count} payment", "{count} payments", count) for count in (0, 1, 2)]
    assert said == ["0 paiement", "1 paiement", "2 paiements"]


@pytest.mark.parametrize(
    ("turned_on", "locale", "browser", "chosen"),
    [
        (["en"], "de", "de", None),
        (["en", "de", "fr"], "fr", "de", "fr"),
        (["en", "de"], "fr", "it, en;q=0.5, DE-at;q=0.8", "de-AT"),
        (["fr-CA", "de"], None, "de;q=0, *, fr;q=x", "fr-CA"),
        (["de", "en-GB"], "en", "", "en-GB"),
    ],
)
def test_the_customers_locale_comes_first_then_the_browsers(turned_on, locale, browser, chosen):
    assert tags.choose(turned_on, locale, *tags.asked_for(browser)) == chosen
