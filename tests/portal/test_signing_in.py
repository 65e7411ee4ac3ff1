"""The console is bound by the API key that it was entered with."""

import re

import pytest

from payment_plans.domain.merchants.merchant import SCOPES
from payment_plans.services.access import merchants
from portal.console.door import COOKIE
from portal.console.site import ROUTES
from tests.portal.visitor import Visitor, consent_of, key_with, session_of, staff_at
from tests.support.stock import stored


def test_signing_in_leads_to_the_page_that_was_asked_for(shop):
    plan = shop.plan(name="Locker")
    staff = Visitor(shop)
    assert "Locker" not in staff.open(f"/console/plans/{plan['id']}")
    assert "Locker" in staff.press("Sign in", api_key=f" {shop.key}\n")


@pytest.mark.parametrize(
    "elsewhere", ["//example.com", "https://example.com", "/../pay", "/x%0d%0aSet-Cookie:a"]
)
def test_signing_in_never_leads_out_of_the_console(shop, elsewhere):
    staff = Visitor(shop)
    staff.open(f"/console/sign-in?next={elsewhere}")
    assert staff.press("Sign in", api_key=shop.key).url == "http://localhost/console"


def test_a_wrong_key_is_refused_and_not_shown_again(shop):
    staff, wrong = Visitor(shop), shop.key[:-5] + "00000"
    staff.open("/console")
    page = staff.press("Sign in", api_key=wrong)
    assert (page.status, "not valid here" in page, wrong in page.html) == (401, True, False)
    assert "Needs attention" in staff.press("Sign in", api_key=shop.key)


def test_neither_the_browser_nor_the_table_holds_what_the_other_could_sign_in_with(shop):
    staff = Visitor(shop)
    staff.open("/console")
    before = staff.client.get_cookie(COOKIE, path="/console").value
    page = staff.press("Sign in", api_key=shop.key)
    cookie = staff.client.get_cookie(COOKIE, path="/console")
    assert (cookie.http_only, cookie.same_site) == (True, "Lax")
    assert cookie.value != before
    assert shop.key[-20:] not in cookie.value + page.html + page.url
    assert cookie.value not in page.html + repr(stored(shop))


def test_revoking_the_key_signs_the_browser_out_at_once(shop):
    key, secret = merchants.create_key(session_of(shop))
    staff = staff_at(shop, "/customers/new", secret)
    merchants.revoke_key(session_of(shop), key.id)
    assert "Sign in to the console" in staff.press("Create customer", name="Too late")
    assert shop.every("/customers") == []


def test_a_copy_of_the_cookie_is_worthless_after_signing_out(shop):
    staff, other = staff_at(shop), Visitor(shop)
    other.client.set_cookie(COOKIE, staff.client.get_cookie(COOKIE, path="/console").value)
    assert "Needs attention" in other.open("/console")
    assert "Sign in to the console" in staff.press("Sign out")
    assert "Sign in to the console" in other.open("/console")


def test_a_sign_in_lasts_twelve_real_hours_whatever_the_sandbox_clock_says(open_shop):
    real = [1_800_000_000]
    shop = open_shop(wall_time=lambda: real[0])
    staff = staff_at(shop)
    shop.advance_to("2030-01-01")
    real[0] += 12 * 3600 - 1
    assert "Needs attention" in staff.open("/console")
    real[0] += 1
    assert "Sign in to the console" in staff.open("/console")


def example_path(route):
    path = re.sub(r"\((\w+_)\[0-9a-z\]\+\)", r"\g<1>0", route.pattern)
    return "/console" + re.sub(r"\((\w+)[\w|]*\)", r"\1", path)


def test_every_page_but_the_overview_needs_a_scope_and_every_change_a_write_scope(shop):
    nobody = staff_at(shop, key=key_with(shop))
    reader = staff_at(shop, key=key_with(shop, *(scope for scope in SCOPES if scope.endswith(":read"))))
    for route in (route for route in ROUTES if route.pattern not in ("", "/sign-out")):
        assert "lacks the scope" in nobody.open(example_path(route), route.methods[0])
        if "POST" in route.methods:
            assert "lacks the scope" in reader.open(example_path(route), "POST")


def test_a_page_leaves_out_what_the_key_may_not_read_or_do(shop):
    customer = shop.customer("tok_insufficient_funds", name="Gym member 3")
    plan = shop.plan(customer_id=customer["id"], name="Locker")
    consent = consent_of(shop, plan)
    shop.advance_to("2027-01-10")
    staff = staff_at(shop, key=key_with(shop, "payment_plans:read"))
    for path in ("", "/plans", f"/plans/{plan['id']}", f"/plans/{plan['id']}/payers/{consent['id']}"):
        page = staff.open(f"/console{path}")
        assert page.status == 200
        assert not re.search("Gym member 3|nsufficient|/pay/|/customers|/edit|/close|/payments/", page.html)
        assert page.buttons in (["Sign out"], ["Sign out", "Find"])
    page = staff_at(shop, key=key_with(shop, "payment_intents:read")).page
    assert ("Insufficient funds" in page, "Locker" in page, "Gym member 3" in page) == (True, False, False)


def test_another_merchants_records_are_not_found(shop):
    plan = shop.plan()
    shop.advance_to("2027-01-10")
    staff = staff_at(shop.neighbour())
    ids = {"plans": plan["id"], "customers": plan["customer_id"], "payments": shop.payments(plan)[0]["id"]}
    assert {staff.open(f"/console/{kind}/{one}").status for kind, one in ids.items()} == {404}
    assert "No plans yet" in staff.open("/console/plans")
