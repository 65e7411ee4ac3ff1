"""Pages and notices in the payer's language."""

import re

import pytest

from payment_plans.domain.topics import CHOSEN_BY_MERCHANT
from payment_plans.languages import local
from tests.messaging.notices.test_notices import EMAIL, notices, turn_on
from tests.portal.visitor import Visitor, consent_of, staff_at
from tests.signup.joining import link_to

ACCEPT = "Plan zahlungspflichtig annehmen"


def browser(shop, language):
    visitor = Visitor(shop)
    visitor.client.open = with_language(visitor.client.open, language)
    return visitor


def with_language(send, language):
    return lambda *a, headers=None, **options: send(*a, headers={"Accept-Language": language}, **options)


def test_a_language_is_used_only_once_it_is_on_and_never_in_the_console(shop):
    consent = shop.invite(shop.open_plan(currency="EUR", recurring_amount_cents=4900), accept=False)
    assert shop.put(f"/customers/{consent['customer_id']}", locale=" de_at")["locale"] == "de-AT"
    payer = browser(shop, "fr")
    assert "49.00 EUR every month" in payer.open(consent["url"])
    shop.put("/settings", languages=["en", "fr"])
    assert "49,00 € par mois" in payer.open(consent["url"])
    assert "Ce lien ne fonctionne pas" in payer.open(consent["url"][:-1])
    assert "€49.00 every month" in browser(shop, "de").open(consent["url"])
    shop.put("/settings", languages=["de", "fr"])
    assert "€ 49,00 pro Monat" in payer.open(consent["url"])
    assert ("html", {"lang": "de"}) in payer.page.tags
    assert "49.00 EUR every month" in staff_at(shop, f"/plans/{consent['payment_plan_id']}").page


def test_a_language_without_translations_is_refused_with_those_that_there_are(shop):
    assert (
        "choose from en, de, es, fr" in shop.refused(422, "PUT", "/settings", languages=["ja"])["languages"]
    )
    for wrong in ([], ["de", "de-AT"], ["German"], "de"):
        shop.refused(422, "PUT", "/settings", languages=wrong)
    assert "such as de" in shop.refused(422, "POST", "/customers", locale="../de")["locale"]


def test_the_console_turns_languages_on_and_says_who_made_them(shop):
    shop.put("/settings", languages=["en-GB"])
    staff = staff_at(shop, "/settings/appearance")
    assert "The translations are machine-made" in staff.page
    staff.press("Save settings", speaks_de="yes", languages="fr")
    assert shop.get("/settings")["languages"] == ["fr", "en-GB", "de"]
    staff.press("Save settings", speaks_en=None)
    assert shop.get("/settings")["languages"] == ["fr", "de"]


def test_evidence_keeps_the_language_that_was_seen_and_notices_go_on_in_it(shop):
    turn_on(shop, languages=["en", "de", "es"], notice_topics={"enrolled": True})
    plan = shop.open_plan()
    consent, payer = shop.invite(plan, accept=False), browser(shop, "de")
    customer = f"/customers/{consent['customer_id']}"
    payer.open(consent["url"])
    shop.put(customer, locale="es", email=EMAIL)
    assert "Su aceptación ha quedado registrada" in payer.press(ACCEPT)
    assert consent_of(shop, plan)["acceptances"][0]["language"] == "de"
    shop.put(customer, locale=None)
    payer.open(consent["url"])
    payer.press("Link per E-Mail senden")
    shop.run()
    sent = {notice["topic"]: notice for notice in notices(shop)}
    assert (sent["enrolled"]["subject"], sent["portal_link"]["subject"]) == (
        "Ihr Zahlungsplan bei Gym",
        "Ihre Pläne bei Gym",
    )
    assert "am 10. Januar 2027" in sent["enrolled"]["body"]
    assert '<html lang="de">' in sent["enrolled"]["html"]


def test_a_stranger_signs_up_in_their_browsers_language(shop):
    turn_on(shop, languages=["en", "de"], notice_topics={"receipt": True})
    link = link_to(shop, {"currency": "EUR"}, amount_range={"min_cents": 500, "max_cents": 200_000})
    payer = browser(shop, "de-DE,en;q=0.5")
    assert "Von 5,00 € bis 2.000,00 €." in payer.open(link["url"])
    payer.press("Zahlungen anzeigen", amount="1.049,50")
    payer.press("Zahlungspflichtig zustimmen", name="Zoë", email=EMAIL, agree="yes")
    assert "Sie sind angemeldet." in payer.press("Zahlungsmethode speichern", token="tok_ok")
    shop.advance_to("2027-01-02")
    [plan], [receipt] = shop.every("/payment_plans"), notices(shop)
    assert consent_of(shop, plan)["acceptances"][0]["language"] == "de"
    assert "Ihre Zahlung über 1.049,50\xa0€" in receipt["body"]


def test_errors_and_texts_are_translated_and_a_name_stays_text(shop):
    shop.put("/settings", languages=["fr"], text_notices=True, name="<b>{plan}</b>")
    customer = shop.customer(phone="+33 6 12 34 56 78")
    plan = shop.open_plan()
    consent = shop.post(f"/payment_plans/{plan['id']}/consents", customer_id=customer["id"])
    shop.advance_to("2027-01-01T09:00:00Z")
    [text] = notices(shop)
    assert f"répondez ici : {consent['url']} Stop SMS :" in text["body"]
    payer = Visitor(shop)
    assert "<b>{plan}</b> vous propose un plan de paiement" in payer.open(consent["url"])
    shop.put(f"/payment_plans/{plan['id']}", recurring_amount_cents=777)
    assert "Les conditions ont changé pendant" in payer.press("Accepter ce plan de paiement")
    first, second = payer.page, payer.open(consent["url"])
    payer.press("Accepter ce plan de paiement", tab=first)
    page = payer.press("Accepter ce plan de paiement", tab=second)
    assert (page.status, "Ce n'est pas possible pour le moment" in page) == (409, True)
    payer.open(consent["url"] + "/limit")
    assert "par exemple 25,00." in payer.press("Enregistrer le plafond", limit="beaucoup")


@pytest.fixture
def bracketed(monkeypatch):
    """Puts whatever comes from a catalogue or a format in brackets."""
    for name in ("text", "money", "day", "month"):
        write = getattr(local.Local, name)
        monkeypatch.setattr(local.Local, name, lambda *a, w=write, **k: (t := w(*a, **k)) and f"⟦{t}⟧")


def unbracketed(text):
    """Its words, but for the names and ids that this test gives."""
    while (less := re.sub("⟦[^⟦⟧]*⟧", " ", text)) != text:
        text = less
    return re.findall(r"[^\W\d]{2,}", re.sub(r"http\S+|\w+_\w+|Gym", " ", text))


def test_pages_and_notices_show_no_text_that_is_in_no_catalogue(shop, bracketed):
    turn_on(shop, languages=["de"], notice_topics=dict.fromkeys(CHOSEN_BY_MERCHANT, True))
    shop.put("/settings", support_phone="+12025550143", agreement_text="Gym")
    customer = shop.customer("tok_declines_twice", name="Gym", email=EMAIL, phone="+12025550144")["id"]
    paid = shop.plan(
        name="Gym",
        customer_id=customer,
        total_count=3,
        failed_payment_fee_cents=100,
        retry_schedule_days=[1, 1],
    )
    invited = shop.open_plan(name="Gym", setup_fee_cents=500, trial_period={"unit": "day", "count": 3})
    shop.post(f"/payment_plans/{invited['id']}/consents", customer_id=customer)
    link, visitor, seen = consent_of(shop, paid)["url"], Visitor(shop), set()

    def read(url):
        page = visitor.open(url)
        labels = " ".join(attrs.get("aria-label", "") for _, attrs in page.tags)
        assert unbracketed(f"{page.text} {labels}") == [], page
        seen.add(url)
        return page

    shop.advance_to("2027-01-10T12:00:00Z")
    read(link)
    shop.advance_to("2027-01-12T12:00:00Z")
    shop.put(f"/payment_plans/{paid['id']}", recurring_amount_cents=20_000)
    for start in (
        link,
        shop.post(f"/customers/{customer}/portal_links")["url"],
        consent_of(shop, invited)["url"],
    ):
        for url in set(read(start).links.values()) - seen:
            read(url)
    assert [read(link + path).status for path in ("/nowhere", "/accept", "/decline")] == [404, 405, 409]
    read(link_to(shop, {"name": "Gym"}, count_choices=[3, 6])["url"])
    shop.act(consent_of(shop, paid), "revoke")
    read(link)
    shop.run()
    assert len(seen) >= 17
    sent = notices(shop)
    assert len({notice["topic"] for notice in sent}) >= 5
    for notice in sent:
        assert (
            unbracketed(f"{notice['subject']} {notice['body']} {re.sub('<[^>]*>', ' ', notice['html'])}")
            == []
        )
