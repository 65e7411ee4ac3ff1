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


def test_a_caller_is_found_and_answered_in_two_steps(shop):
    customer = shop.customer("tok_insufficient_funds", name="Zoë Archer", email="zoe@example.com")
    shop.put("/settings", email_notices=True, notice_sender="billing@example.com")
    shop.plan(customer_id=customer["id"], name="Braces", total_count=5, failed_payment_fee_cents=100)
    shop.plan(customer_id=customer["id"], name="Cleaning", start_date="2027-01-20")
    shop.advance_to("2027-01-10")
    staff = staff_at(shop)
    staff.press("Search", q="archer")
    page = staff.click("Zoë Archer")
    assert "Overdue 10.00 USD Remaining 50.00 USD" in page
    assert "Paid 0.00 USD Next payment 11.00 USD on Jan 13, 2027" in page
    assert "10.00 USD on Jan 20, 2027 Open-ended" in page
    assert "on its way" in staff.press("Email them a link")
    shop.run()
    assert shop.get("/_sandbox/notices")["data"][0]["topic"] == "portal_link"
    assert "/payments/pi_" in staff.click("Jan 10, 2027").url


def test_a_customers_page_shows_their_own_state_on_a_shared_plan(shop):
    plan = shop.plan(total_count=3, max_retries=0)
    consent = shop.invite(plan, "tok_insufficient_funds")
    shop.advance_to("2027-01-11")
    page = staff_at(shop, f"/customers/{consent['customer_id']}").page
    assert "Overdue 10.00 USD Remaining 30.00 USD with what is overdue Paid 0.00 USD" in page
    assert "Suspended" in page
    assert consent["id"] in page.html
    assert "turn on email notices" in page


def test_a_statement_lists_each_movement_oldest_first_and_adds_up(shop):
    plan = shop.plan(name="Braces", total_count=5)
    shop.advance_to("2027-02-11")
    shop.act(shop.payments(plan)[0], "refund", amount_cents=400)
    staff = staff_at(shop, f"/customers/{plan['customer_id']}")
    page = staff.click("Statement")
    assert "Remaining 30.00 USD Paid 16.00 USD" in page
    rows = "Jan 10, 2027 10.00 USD Payment Braces Feb 10, 2027 10.00 USD Payment Braces"
    assert f"{rows} Feb 11, 2027 \u22124.00 USD Refund Braces" in page
    page = staff.press("Show", **{"from": "2027-02-01"})
    assert ("Jan 10" in page, "Paid in this period 6.00 USD" in page) == (False, True)


def test_a_wrong_period_is_kept_beside_its_error_on_each_page_that_takes_one(shop):
    customer, staff = shop.customer(), staff_at(shop)
    for path in ("/payments", "/journal", f"/customers/{customer['id']}/statement"):
        staff.open(f"/console{path}")
        page = staff.press("Show", **{"from": "2027-02-02", "to": "2027-02-01"})
        assert (page.status, "To: Must not be before from." in page) == (422, True)
        assert page.forms[-1].fields == {"from": "2027-02-02", "to": "2027-02-01"}
