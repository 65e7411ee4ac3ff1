"""Finding a customer in the console, and answering their questions."""

from portal.console import customers
from tests.portal.visitor import key_with, staff_at
from tests.support.shop import path_of


def options(page):
    return [
        attrs["value"] for tag, attrs in page.tags if tag == "option" and attrs["value"].startswith("cus_")
    ]


def test_every_page_finds_a_customer(shop):
    customer = shop.customer(name="Zoë Archer", phone="+12025550143")
    shop.customer(name="Bo Berg")
    staff = staff_at(shop)
    for path in ("", "/plans", "/settings", "/plans/new", "/no-such-page"):
        staff.open(f"/console{path}")
        page = staff.press("Search", q="(202) 555")
        assert (page.links["Zoë Archer"].endswith(customer["id"]), "Bo Berg" in page) == (True, False)
    assert "No customer matches" in staff.press("Search", q="zebra")
    assert "Bo Berg" in staff.press("Search", q=" ")
    assert "Search" not in staff_at(shop, key=key_with(shop, "payment_plans:read")).page.buttons


def test_a_search_that_is_too_long_is_kept_beside_its_error(shop):
    page = staff_at(shop).press("Search", q="a" * 256)
    [box] = (attrs for _, attrs in page.tags if attrs.get("name") == "q")
    assert (page.status, box["value"], box["aria-invalid"], "255" in page) == (422, "a" * 256, "true", True)


def test_the_picker_finds_a_customer_beyond_its_list_and_keeps_what_was_typed(shop, monkeypatch):
    monkeypatch.setattr(customers, "PICKED_FROM", 2)
    wanted, *others = (shop.customer(name=name) for name in ("Zoë Archer", "Bo Berg", "Cy Cole"))
    staff = staff_at(shop, "/plans/new")
    assert (options(staff.page), "Search for any other" in staff.page) == (
        [c["id"] for c in others[::-1]],
        True,
    )
    page = staff.press("Find", q="zoe", name="Braces", recurring_amount_cents="not yet")
    assert (page.status, options(page), "Found 1 customer." in page) == (200, [wanted["id"]], True)
    assert "No customer matches" in staff.press("Find", q="zebra")
    assert staff.page.forms[-1].fields["recurring_amount_cents"] == "not yet"
    staff.press("Create plan", recurring_amount_cents="10", total_count="2", start_date="2027-01-10")
    [plan] = shop.every("/payment_plans")
    assert (plan["name"], plan["customer_id"]) == ("Braces", wanted["id"])


def test_enter_in_the_pickers_search_invites_nobody_and_namesakes_are_told_apart(shop):
    plan = shop.open_plan()
    first, _ = (shop.customer(name="Bo Berg", email=f"bo{n}@example.com") for n in (1, 2))
    staff = staff_at(shop, f"/plans/{plan['id']}")
    staff.click("Invite a payer")
    page = staff.press("", q="berg ", customer_id=first["id"])
    assert ("Bo Berg (bo1@example.com)" in page, shop.every(f"{path_of(plan)}/consents")) == (True, [])
    assert "Invited" in staff.press("")
