"""What an owner, staff and a viewer may do, and are offered."""

import re

import pytest

from payment_plans.domain.merchants.staff import Role
from payment_plans.forms.staff import MemberChange
from payment_plans.services.access import staff
from portal.console import site
from portal.routing import Routes
from tests.portal.test_signing_in import example_path
from tests.portal.visitor import consent_of, session_of, staff_at
from tests.staff.team import hire, signed_in, working_as
from tests.support.stock import stored


def posted(visitor, path, **fields):
    """As from a page that was open before the role changed, or with an address typed by hand."""
    token = visitor.open("/console").forms[0].fields["form_token"]
    return visitor.open(f"/console{path}", "POST", data={"form_token": token, **fields})


def coming(shop, plan):
    return shop.get(f"/payment_plans/{plan['id']}/schedule")["data"][0]["id"]


def test_staff_give_no_money_away_and_an_owner_can(shop):
    paid, failed = shop.plan(), shop.plan("tok_insufficient_funds", total_count=3)
    shop.advance_to("2027-01-10")
    actions = {
        f"/payments/{shop.payments(paid)[0]['id']}/refund": {"amount_cents": "10"},
        f"/payments/{shop.payments(failed)[0]['id']}/cancel": {},
        f"/payments/{coming(shop, paid)}/skip": {},
        f"/plans/{failed['id']}/payers/{consent_of(shop, failed)['id']}/cancel": {},
        f"/plans/{paid['id']}/deactivate": {},
        f"/plans/{failed['id']}/close": {},
        f"/plans/{shop.plan()['id']}/revert": {},
    }
    desk, owner = working_as(shop, "staff"), working_as(shop, "owner")
    before = stored(shop)
    for path, fields in actions.items():
        for page in (desk.open(f"/console{path}"), posted(desk, path, **fields)):
            assert (page.status, "Only an owner can do this. Ask Owner 1." in page) == (403, True), path
    assert posted(desk, "/settings", name="Mine", shown="{}").status == 403
    assert stored(shop) == before
    for path, fields in actions.items():
        assert "done=" in posted(owner, path, **fields).url, owner.page


def test_staff_do_the_work_of_a_front_desk(shop):
    plan, draft = shop.plan("tok_insufficient_funds", total_count=3), shop.open_plan()
    invited = shop.invite(draft, accept=False)
    shop.advance_to("2027-01-10")
    payment, payer = (
        shop.payments(plan)[0]["id"],
        f"/plans/{plan['id']}/payers/{consent_of(shop, plan)['id']}",
    )
    desk = working_as(shop, "staff")
    for path, fields in {
        f"/payments/{payment}/retry": {},
        f"/payments/{payment}/mark_paid": {},
        f"/payments/{coming(shop, plan)}/skip": {},
        f"{payer}/extra": {"amount_cents": "5", "method": "external"},
        f"/plans/{plan['id']}/suspend": {},
        f"{payer}/revoke": {},
        f"/plans/{draft['id']}/payers/{invited['id']}/cancel": {},
        f"/plans/{draft['id']}/close": {},
        "/customers/new": {"name": "Member 1"},
    }.items():
        assert "done=" in posted(desk, path, **fields).url, desk.page


@pytest.mark.parametrize(
    ("bounds", "skips", "lowers"),
    [
        ({}, False, False),
        ({"end_date": "2027-06-30"}, False, False),
        ({"end_date": "2027-03-31", "total_count": 3}, False, False),
        ({"total_count": 3}, True, False),
        ({"total_amount_cents": 3000}, True, True),
    ],
)
def test_staff_skip_or_lower_a_payment_only_where_the_sum_stays_owed(shop, bounds, skips, lowers):
    plan = shop.plan(**bounds)
    desk = working_as(shop, "staff", f"/plans/{plan['id']}")
    assert ("Skip the payment of Jan 10, 2027" in desk.page.links) is skips
    form = desk.click("Edit the payment of Jan 10, 2027")
    page = desk.press("Save payment", amount_cents="4")
    assert ("Only an owner can lower it" not in page, shop.schedule(plan)[0][1] == 400) == (lowers, lowers)
    desk.open(form.url)
    desk.press("Save payment", date="2027-01-15")
    assert shop.schedule(plan)[0][0] == "2027-01-15"


def test_staff_change_a_plans_terms_only_until_it_starts(shop):
    draft, running = shop.open_plan(total_count=3), shop.plan(total_count=3)
    desk = working_as(shop, "staff")
    for plan in (draft, running):
        form = desk.open(f"/console/plans/{plan['id']}/edit").forms[-1]
        changes = {"name": "Renamed", "recurring_amount_cents": "1"}
        desk.open(form.action, "POST", data=form.fields | changes)
    now = [(plan["name"], plan["recurring_amount_cents"]) for plan in map(shop.fresh, (draft, running))]
    assert now == [("Renamed", 100), ("Renamed", 1000)]


def test_a_viewer_can_post_nothing_but_what_says_that_they_may(shop):
    viewer = working_as(shop, "viewer")
    before = stored(shop)
    closed = [route for route in site.ROUTES if "POST" in route.methods and route.role is not Role.VIEWER]
    assert len(closed) > 25
    for route in closed:
        assert posted(viewer, example_path(route).removeprefix("/console")).status == 403, route.pattern
    assert stored(shop) == before
    assert "Sign in to the console" in viewer.press("Sign out")


@pytest.mark.parametrize(
    ("kind", "scope", "least"),
    [
        ("get", None, "staff"),
        ("post", None, "staff"),
        ("get", "things:read", "viewer"),
        ("post", "things:read", "staff"),
        ("form", "things:write", "staff"),
        ("form", "things:erase", "owner"),
    ],
)
def test_a_new_page_is_closed_to_viewers_unless_it_only_reads(shop, monkeypatch, kind, scope, least):
    routes = Routes()
    getattr(routes, kind)("/new", scope)(lambda visit: visit.go(""))
    monkeypatch.setattr(site, "ROUTES", [*site.ROUTES, *routes])
    for role in Role:
        visitor = working_as(shop, role)
        page = visitor.open("/console/new") if kind == "get" else posted(visitor, "/new")
        assert page.status == (200 if role.covers(Role(least)) else 403)


@pytest.mark.parametrize("role", ["viewer", "staff"])
@pytest.mark.slow
def test_nobody_is_offered_what_they_may_not_use(shop, role):
    shop.post("/payment_plan_templates", name="Template")
    shop.put("/settings", email_notices=True, notice_sender="billing@example.com")
    shop.invite(shop.plan(), limit_cents=1)
    shop.plan("tok_insufficient_funds", total_count=2)
    shop.advance_to("2027-01-10")
    visitor = working_as(shop, role)
    queue, pages = [visitor.page.url], {}
    while queue:
        url = queue.pop().partition("#")[0]
        if "?" not in url and "/console" in url and url not in pages:
            pages[url] = visitor.open(url)
            queue += pages[url].links.values()
    assert len(pages) > 15
    assert [page for page in pages.values() if page.status != 200] == []
    if role == "viewer":
        assert [page for page in pages.values() if re.search("/pay/", page.html)] == []
    forms = (form for page in pages.values() for form in page.forms if form.method == "POST" and form.buttons)
    actions = {form.action.partition("/console")[2] for form in forms} - {"/sign-out"}
    assert [path for path in actions if posted(visitor, path, shown="{}").status == 403] == []


def test_a_new_role_or_a_removal_holds_for_a_page_that_is_already_open(shop):
    member = hire(shop, "staff")
    desk = signed_in(shop, member, "/customers/new")
    form = desk.page
    staff.update(session_of(shop), member.id, MemberChange(role="viewer"))
    assert "As a viewer you can look" in desk.press("Create customer", tab=form, name="Too late")
    staff.remove(session_of(shop), member.id)
    hire(shop, "owner", email=member.email)
    assert "Sign in to the console" in desk.press("Create customer", tab=form, name="Too late")
    assert shop.every("/customers") == []


def test_a_key_is_bound_by_its_scopes_and_by_no_role(shop):
    plan = shop.plan()
    shop.advance_to("2027-01-10")
    visitor = staff_at(shop, f"/payments/{shop.payments(plan)[0]['id']}")
    visitor.click("Refund")
    visitor.press("Refund")
    assert shop.ledger()[0]["refunded_cents"] == 1000
