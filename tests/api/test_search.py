"""Customers are found by what a person knows of them, with the same few requests in any book."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from payment_plans.services.payers import search, search_index
from tests.formats.record_book import RECORDED_AT
from tests.portal.visitor import session_of, staff_at
from tests.support.interference import WRITES, Interference, dying_after
from tests.support.shop import Shop, path_of
from tests.support.stock import stored

PEOPLE = {
    "zoe": {"name": "Zoë Ångström-Núñez", "email": "Z.Desk+gym@Example.com", "phone": "+12025550143"},
    "brien": {"name": "Seán O\u2019Brien", "phone": "+442079460958", "reference": "PAT-1042"},
    "lukasz": {"name": "Łukasz Großkopf Søby", "reference": "0044177"},
    "ann": {"name": "Ann Archer", "email": "ann@example.com"},
    "annabel": {"name": "Annabel Archer", "email": "mary.ann@example.org"},
    "greek": {"name": "Οδυσσέας 山田"},
    "nobody": {},
}


@pytest.fixture(scope="module")
def book():
    shop = Shop.open("2027-01-01T00:00:00Z")
    yield shop, {shop.post("/customers", **fields)["id"]: short for short, fields in PEOPLE.items()}
    shop.stack.close()


def names(shop, q, **query):
    return [customer["name"] for customer in shop.get("/customers", q=q, **query)["data"]]


def paged(shop, q, limit):
    found, page = [], {"has_more": True}
    while page["has_more"]:
        page = shop.get(
            "/customers", q=q, limit=limit, **{"starting_after": found[-1]["id"]} if found else {}
        )
        found += page["data"]
    return [customer["name"] for customer in found]


@pytest.mark.parametrize(
    ("expected", "searches"),
    [
        (
            "zoe",
            ["zoe", "ZOË", "Zoe\u0308", "z", "angs", "nunez", "angstrom-nu", "nun zo", "Núñez, Zoë", " zoe "],
        ),
        (
            "zoe",
            ["z.desk+gym@example.com", "Z.DESK", "desk", "z.desk+gym@", "\uff5a\uff4f\uff45", "zo\u200be"],
        ),
        (
            "zoe",
            ["+12025550143", "(202) 555-0143", "202.555", "1-202-5", "555 0143", "+1 202", "zoe 202 555"],
        ),
        ("brien", ["obrien", "O'Bri", "o\u2019brien", "o brien", "brien", "sean"]),
        ("brien", ["020 7946 0958", "+44 (0)20 7946", "0044 20 7946", "011 44 20 7946 0958", "7946 09"]),
        ("brien", ["PAT-1042", "pat1042", "pat 10", "1042"]),
        ("lukasz", ["lukasz", "grosskopf", "GROß", "soby", "0044177", "0044"]),
        ("greek", ["ΟΔΥΣΣΕΑΣ", "οδυσ", "山"]),
        ("annabel ann", ["ann", "archer", "arch ann"]),
        ("annabel", ["anna", "mary", "mary.ann@example.org"]),
        ("ann", ["ann@", "ann@example.com"]),
        ("", ["rcher", "zoe archer", "example", "com", "0143", "%", "*", "#", "'", "ann" + "x" * 60]),
    ],
)
def test_a_search_matches_the_start_of_a_word_however_it_is_typed(book, expected, searches):
    shop, short = book
    found = {q: " ".join(short[c["id"]] for c in shop.get("/customers", q=q)["data"]) for q in searches}
    assert found == dict.fromkeys(searches, expected)


def test_an_id_finds_its_customer_and_no_other_merchant_finds_any(book):
    shop, short = book
    zoe = next(iter(short))
    assert names(shop, zoe) == [PEOPLE["zoe"]["name"]]
    assert [names(shop.neighbour(), q) for q in (zoe, "zoe")] == [[], []]


def test_a_bad_search_names_its_cause(book):
    shop, _ = book
    assert "255" in shop.refused(422, "GET", f"/customers?q={'a' * 256}")["q"]
    assert "Give this parameter a value" in shop.refused(422, "GET", "/customers?q=")["q"]
    assert "not both" in shop.refused(422, "GET", "/customers?q=a&reference=b")["reference"]
    assert "q" in shop.refused(422, "GET", "/payment_plans?q=a")


def test_a_change_is_found_by_its_new_words_and_not_by_its_old(shop):
    customer = shop.customer(name="Ann Mary Archer", phone="+12025550143")
    shop.put(path_of(customer), name="Ann Baker", phone=None)
    assert [names(shop, q) for q in ("baker", "archer", "mary", "202")] == [["Ann Baker"], [], [], []]
    shop.post(f"{path_of(shop.open_plan())}/consents", phone="+12025550199")
    assert names(shop, "555-0199") == [None]


def test_the_longest_fields_are_stored_and_found(shop):
    words = [f"{chr(0x20000 + n)}" for n in range(100)]
    fields = {
        "email": f"{'a.' * 100}b@example.com",
        "reference": "\U00020100" * 255,
        "phone": "+442079460958",
    }
    name = shop.customer(name=" ".join(words), **fields)["name"]
    for q in (name, words[19], f"{words[0]} {words[9]} 020", *fields.values()):
        assert names(shop, q) == [name], q
    assert names(shop, "\U00020100" * 40 + "x") == []


@pytest.mark.parametrize("few", [500, 3])
def test_pages_hold_each_match_once(shop, monkeypatch, few):
    monkeypatch.setattr(search, "FEW", few)
    made = [
        "Ann Anders",
        "Anton Berg",
        "Ann Anders",
        "Bea Anker",
        "Abe Berg",
        "Andy Anton",
        "Bo Berg",
        "Bo Anker",
    ]
    for name in made:
        shop.post("/customers", name=name)
    for q, expected in (("an", [n for n in made if "An" in n]), ("an b", [made[1], made[3], made[7]])):
        for limit in (1, 2, 20):
            found = paged(shop, q, limit)
            assert found == expected[::-1] if few == 500 else sorted(found) == sorted(expected)


def test_words_that_are_all_too_common_are_refused_past_the_limit(shop, monkeypatch):
    monkeypatch.setattr(search, "FEW", 1)
    monkeypatch.setattr("payment_plans.services.lists.MAX_EXAMINED", 2)
    for name in ("Ann", "Ann", "Ann", "Bo", "Bo"):
        shop.post("/customers", name=name)
    assert "type more" in shop.refused(422, "GET", "/customers?q=ann+bo")["q"]


def test_a_search_takes_the_same_requests_in_a_book_ten_times_the_size(open_shop, monkeypatch):
    monkeypatch.setattr(search, "FEW", 10)
    interference, made = Interference(), Counter()
    shop = open_shop(client=interference.client)
    interference.client("dynamodb").meta.events.register(
        "before-call", lambda model, **_: made.update([model.name])
    )

    def requests(size):
        for number in range(size):
            shop.post("/customers", name=f"Member {number}", email=f"member{number}@example.com")
        counts = []
        for q in ("m", "member", "member 3", "member3@example.com"):
            made.clear()
            assert names(shop, q, limit=3)
            counts.append(dict(made))
        return counts

    one, two = {"BatchGetItem": 2, "Query": 1}, {"BatchGetItem": 2, "Query": 2}
    assert requests(6) == requests(54) == [one, one, two, one]


@pytest.fixture
def old_shop(open_shop):
    """The customers of a table that the first release wrote. Each is called Payer."""
    book, interference = (
        json.loads((Path(__file__).parents[1] / "formats/1-book.json").read_text()),
        Interference(),
    )
    shop = replace(open_shop(RECORDED_AT, client=interference.client), key=book["key"])
    for row in book["rows"]["Table"]:
        if row["pk"]["S"] == "merchants" or row["pk"]["S"].split("#")[1] in ("key", "cus"):
            shop.stack.aws.client("dynamodb").put_item(TableName=shop.stack.template.name("Table"), Item=row)
    return shop, interference


def test_the_first_search_finds_the_first_releases_customers_and_changes_none(old_shop):
    shop, _ = old_shop
    before = shop.every("/customers")
    assert len(before) > 10
    assert shop.every("/customers", q="pay") == before


def test_a_large_old_book_says_so_until_the_processor_is_done(old_shop, monkeypatch):
    shop, _ = old_shop
    monkeypatch.setattr(search_index, "CUSTOMERS_PER_PAGE", 4)
    monkeypatch.setattr(search_index, "REQUEST_SECONDS", 0)
    staff = staff_at(shop)
    page = staff.press("Search", q="payer")
    assert ("still being added" in page, page.text.count("Payer")) == (True, 4)
    assert "still being added" in shop.call("GET", "/customers?q=payer", 503)["detail"]
    shop.run()
    assert shop.every("/customers", q="payer") == shop.every("/customers")
    assert "still being added" not in staff.press("Search")


@pytest.mark.parametrize("writes", [1, 3, 6])
def test_a_pass_that_dies_goes_on_by_itself(old_shop, monkeypatch, writes):
    shop, _ = old_shop
    monkeypatch.setattr(search_index, "CUSTOMERS_PER_PAGE", 4)
    with dying_after(writes):
        names(shop, "payer")
    shop.run()
    assert shop.every("/customers", q="payer") == shop.every("/customers")


def test_a_change_that_crosses_the_pass_leaves_no_old_entry(old_shop):
    shop, interference = old_shop
    customer = shop.every("/customers")[0]
    interference.before(WRITES, lambda: search_index.work(session_of(shop)))
    shop.put(path_of(customer), name=None)
    assert interference.spent
    assert [row for row in map(str, stored(shop).values()) if customer["id"] in row and "payer" in row] == []
