"""When an erasure is refused, who may ask for one, and what can be done afterwards."""

from dataclasses import replace

import pytest

from payment_plans.domain.agreements.redaction import Details
from tests.erasure.person import DETAILS, erase
from tests.portal.visitor import consent_of, key_with, staff_at
from tests.staff.team import working_as
from tests.support.interference import WRITES, Crash, Interference, crash
from tests.support.shop import path_of, terms
from tests.support.stock import stored


def refusal(shop, plan, **query):
    before = stored(shop)
    [fault] = erase(shop, plan["customer_id"], 409, **query)["errors"]
    assert stored(shop) == before
    return fault["message"]


@pytest.mark.parametrize(
    ("token", "during", "why", "after"),
    [
        ("tok_bank_ok", "2027-01-10", "10.00 USD on 2027-01-10 is with the gateway", "2027-01-20"),
        ("tok_dispute_won", "2027-01-25", "10.00 USD on 2027-01-10 is disputed", "2027-02-15"),
    ],
)
def test_not_even_force_erases_while_money_is_in_flight_or_disputed(shop, token, during, why, after):
    plan = shop.plan(token, total_count=1)
    shop.advance_to(during)
    assert why in refusal(shop, plan, force="true")
    shop.advance_to(after)
    assert erase(shop, plan["customer_id"])["erased_at"]


def test_a_refund_on_its_way_is_money_in_flight(open_shop):
    interference = Interference()
    shop = open_shop(client=interference.client)
    plan = shop.plan(total_count=1)
    shop.advance_to("2027-01-10")
    interference.after(WRITES, crash)
    with pytest.raises(Crash):
        shop.act(shop.payments(plan)[0], "refund")
    assert "A refund" in refusal(shop, plan, force="true")
    shop.advance_to("2027-01-11")
    assert erase(shop, plan["customer_id"])["erased_at"]


@pytest.mark.parametrize(
    ("token", "count", "owed"),
    [
        ("tok_ok", 3, "20.00 USD"),
        ("tok_insufficient_funds", None, "10.00 USD"),
        ("tok_bank_returned", 1, "10.00 USD"),
    ],
)
def test_a_debt_needs_force_and_is_then_never_collected(shop, token, count, owed):
    plan = shop.plan(token, total_count=count)
    shop.advance_to("2027-02-05")
    assert f"They still owe {owed}" in refusal(shop, plan)
    assert "force=true" in refusal(shop, plan, force="false")
    tried, entries = shop.tried(), shop.every("/journal_entries")
    erase(shop, plan["customer_id"], force="true")
    shop.advance_to("2027-05-01")
    assert (shop.tried(), shop.every("/journal_entries")) == (tried, entries)


def test_money_that_is_owed_to_them_needs_force_too(shop):
    plan = shop.plan(end_date="2027-03-10")
    shop.act(plan, "payments", method="external", amount_cents=2500)
    shop.act(plan, "suspend")
    shop.advance_to("2027-03-20")
    assert "They have overpaid" in refusal(shop, plan)


def test_a_claim_that_crosses_the_request_refuses_it(open_shop):
    interference = Interference()
    shop = open_shop(client=interference.client)
    plan = shop.plan("tok_bank_ok")
    interference.before(WRITES, lambda: shop.stack.advance(shop.stack.clock.now().replace(day=10, hour=4)))
    assert "with the gateway" in erase(shop, plan["customer_id"], 409)["detail"]


def test_it_needs_its_own_scope_and_can_be_repeated(shop):
    customer = shop.customer()
    writer = replace(shop, key=key_with(shop, "customers:read", "customers:write"))
    assert "customers:erase" in erase(writer, customer["id"], 403)["detail"]
    erase(shop.neighbour(), customer["id"], 404)
    assert erase(shop, customer["id"], 422, force="perhaps")["errors"][0]["field"] == "force"
    first = erase(replace(shop, key=key_with(shop, "customers:erase")), customer["id"])
    assert erase(shop, customer["id"]) == first == shop.fresh(customer)


def test_nothing_brings_an_erased_customer_back_but_a_payment_can_be_refunded(shop):
    plan = shop.plan()
    shop.advance_to("2027-01-10")
    path, own = f"/customers/{plan['customer_id']}", {"customer_id": plan["customer_id"]}
    erase(shop, plan["customer_id"])
    for method, to, body in (
        ("PUT", path, {"name": "Back"}),
        ("PUT", f"{path}/debit_authorization", {"enabled": False}),
        ("POST", f"{path}/payment_instruments", {"token": "tok_ok"}),
        ("POST", f"{path}/portal_links", {}),
        ("POST", "/payment_plans", terms(**own)),
        ("POST", f"{path_of(plan)}/consents", own),
        ("POST", f"{path_of(consent_of(shop, plan))}/replace_url", {}),
    ):
        assert "has been erased" in shop.refused(409, method, to, **body)["state"], to
    assert shop.act(shop.payments(plan)[0], "refund")["refunded_cents"] == 1000


def test_in_the_console_only_an_owner_erases_and_a_debt_needs_a_tick(shop):
    customer = shop.customer(**DETAILS)
    plan, path = shop.plan(customer_id=customer["id"], total_count=3), path_of(customer)
    staff = working_as(shop, "staff", path)
    assert ("Erase this customer" in staff.page, staff.open(f"/console{path}/erase").status) == (False, 403)
    owner = working_as(shop, "owner", path)
    assert "They still owe 30.00 USD" in owner.click("Erase this customer")
    page = owner.press("Erase for good")
    assert (page.status, "Tick this" in page, shop.fresh(customer)["name"]) == (422, True, DETAILS["name"])
    page = owner.press("Erase for good", force="yes")
    assert ("Erased on Jan 1, 2027" in page, "Edit" in page.links, "Quimby" in page.html) == (
        True,
        False,
        False,
    )
    assert shop.every("/events", type="customer.erased")[0]["actor"]["name"] == "Owner 1"
    for link in (f"{path}/statement", f"/plans/{plan['id']}/payers/{consent_of(shop, plan)['id']}"):
        page = owner.open(f"/console{link}")
        assert ("Erased customer" in page, "Their link" in page) == (True, False)


def test_the_console_says_why_it_cannot_erase_yet(shop):
    plan = shop.plan("tok_bank_ok")
    staff = staff_at(shop, f"/customers/{plan['customer_id']}/erase")
    opened = staff.page
    shop.advance_to("2027-01-10")
    assert "with the gateway" in staff.press("Erase for good", tab=opened)
    page = staff.open(opened.url)
    assert ("Not yet." in page, "Erase for good" in page.buttons) == (True, False)


@pytest.mark.parametrize(
    ("details", "text", "left"),
    [
        ({"name": "Ann Lee"}, "Annual plan, sleep study for LEE, ann", "Annual plan, sleep study for …, …"),
        ({"name": "Bo Li"}, "Bo  Li, limit", "…, limit"),
        ({"name": "山田太郎"}, "山田太郎様の矯正", "…様の矯正"),
        ({"name": "Zoë (a+b)*"}, "zoe_1 Zoe\u0308", "…_1 …"),
        ({"phone": "+12025550143"}, "(202) 555-0143 from 2027-01-10", "… from 2027-01-10"),
        ({"reference": "1"}, "Plan 1", "Plan 1"),
        ({"reference": "1042"}, "1042-b, 10420", "…-b, 10420"),
    ],
)
def test_free_text_loses_their_details_and_nothing_else(details, text, left):
    assert Details(**details).hidden_in(text) == left
