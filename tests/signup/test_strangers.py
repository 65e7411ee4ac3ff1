"""The page is open to the world."""

from payment_plans.domain.merchants.signup_link import FOR_AN_ADDRESS, FROM_A_NETWORK, ON_A_LINK
from payment_plans.services.self_service import signup_rates
from tests.erasure.person import erase, holders
from tests.signup.joining import EMAIL, NAME, NOON, SAVE, agree, at, begun, join, link_to, made
from tests.support.interference import WRITES, Interference
from tests.support.shop import path_of
from tests.support.stock import stored

TRACES = ("quimby", "members.example", "203.0.113.7")
WELCOME = {"email_notices": True, "notice_sender": "billing@example.com", "notice_topics": {"enrolled": True}}


def test_a_visit_a_preview_and_a_mistake_store_nothing(shop):
    link = link_to(shop, amount_range={"min_cents": 500, "max_cents": 9000})
    before = stored(shop)
    payer = at(shop, link)
    payer.press("Show the payments", amount="20", name=NAME)
    assert agree(payer, email="none").status == 422
    assert payer.open(link["url"][:-1]).status == payer.open(f"{link['url']}/{'0' * 56}").status == 404
    assert stored(shop) == before


def test_a_known_email_makes_a_new_customer_and_looks_like_any_other(shop):
    known = shop.fresh(shop.customer("tok_bank_ok", name="Known", email=EMAIL))
    link = link_to(shop)
    pages = [join(shop, link, email=email).page.text for email in (EMAIL, "new@members.example")]
    assert pages[0] == pages[1]
    assert (shop.fresh(known), shop.every("/payment_plans", customer_id=known["id"])) == (known, [])


def test_an_abandoned_sign_up_shows_nowhere_sends_nothing_and_is_forgotten(shop):
    shop.put("/settings", **WELCOME)
    payer = begun(shop, link := link_to(shop))
    assert (made(shop), shop.every("/customers", q="quimby"), shop.events()) == ((0, 0), [], [])
    assert (shop.fresh(link)["signups"], holders(shop, *TRACES)) == (0, {"signup"})
    shop.advance_to("2027-01-07T12:00:00Z")
    assert (holders(shop, *TRACES), shop.get("/_sandbox/notices")["data"]) == (set(), [])
    assert "This sign-up has expired" in payer.press(SAVE, token="tok_ok")


def test_a_payer_is_welcomed_and_erasing_them_leaves_only_sealed_evidence(shop):
    shop.put("/settings", **WELCOME)
    link = link_to(shop)
    begun(shop, link, email=EMAIL.upper())  # And abandoned.
    payer = begun(shop, link)
    signup = payer.page.url
    payer.press(SAVE, token="tok_ok")
    shop.run()
    assert [notice["topic"] for notice in shop.get("/_sandbox/notices")["data"]] == ["enrolled"]
    erase(shop, shop.every("/customers")[0]["id"])
    shop.advance_to("2027-01-04T13:00:00Z")
    assert (holders(shop, "quimby", "members.example"), holders(shop, *TRACES)) == (set(), {"sealed"})
    assert payer.open(signup).status == 404


def test_a_sign_up_is_reached_only_with_its_whole_token_under_its_own_link(shop):
    link, other = link_to(shop), link_to(shop)
    payer = begun(shop, link)
    url = payer.page.url
    for wrong in (url[:-30] + "0" * 30, url.replace(link["url"], other["url"])):
        assert payer.open(wrong).status == 404


def test_each_form_sent_twice_makes_one_plan_also_for_the_last_place(shop):
    payer = at(shop, link_to(shop, max_signups=1))
    offer = payer.page
    method = agree(payer)
    assert agree(payer, tab=offer).url == method.url
    payer.press(SAVE, token="tok_ok")
    assert "You are signed up." in payer.press(SAVE, tab=method, token="tok_ok")
    assert "You are signed up." in agree(payer, tab=offer)
    assert (made(shop), shop.charged()) == ((1, 1), [("2027-01-04", 1000)])


def test_of_two_who_race_for_the_last_place_one_gets_it(open_shop):
    meddler = Interference()
    shop = open_shop(NOON, client=meddler.client, sleep=lambda _: None)
    link = link_to(shop, max_signups=1)
    first, second = begun(shop, link), begun(shop, link, email="b@members.example")
    meddler.before(WRITES, lambda: first.press(SAVE, token="tok_ok"))
    assert "All places are taken You are not signed up" in second.press(SAVE, token="tok_ok")
    assert (meddler.spent, made(shop), shop.fresh(link)["signups"]) == (True, (1, 1), 1)
    assert at(shop, link).page.status == 410


def test_disabling_a_link_stops_the_sign_ups_under_way(shop):
    payer = begun(shop, link := link_to(shop))
    shop.put(path_of(link), enabled=False)
    assert (payer.press(SAVE, token="tok_ok").status, made(shop)) == (410, (0, 0))


def test_one_mailbox_has_its_rate_however_it_is_spelt(shop):
    link = link_to(shop)
    spellings = [f"Z.Quimby+{number}@members.example" for number in range(FOR_AN_ADDRESS.most)]
    assert {begun(shop, link, email=email).page.status for email in spellings} == {200}
    payer = begun(shop, link, "198.51.100.1", email="zquimby@MEMBERS.example")
    assert (payer.page.status, "Too many sign-ups" in payer.page) == (429, True)
    shop.advance_to("2027-01-05T12:00:00Z")
    assert begun(shop, link).page.status == 200


def test_one_network_and_one_link_have_their_rates(shop, monkeypatch):
    monkeypatch.setattr(signup_rates, "FROM_A_NETWORK", FROM_A_NETWORK._replace(most=2))
    monkeypatch.setattr(signup_rates, "ON_A_LINK", ON_A_LINK._replace(most=3))
    link = link_to(shop)
    addresses = ("2001:db8::1", "2001:db8::2", "2001:db8::3", "2001:db8:1::1", "198.51.100.1")
    pages = [begun(shop, link, one, email=f"{n}@members.example").page for n, one in enumerate(addresses)]
    assert [page.status for page in pages] == [200, 200, 429, 200, 429]
