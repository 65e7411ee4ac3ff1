"""Sign-up links in the API and the console."""

import segno

from tests.portal.visitor import key_with, staff_at
from tests.signup.joining import at, join, link_to
from tests.support.shop import Shop, path_of

RANGE = {"min_cents": 500, "max_cents": 9000}


def test_a_link_is_made_read_listed_and_changed(shop):
    link = link_to(shop, amount_range=RANGE, count_choices=[6, 3, 6], max_signups=5, expires_on="2027-02-01")
    assert link["id"].startswith("sl_")
    assert (link["count_choices"], link["enabled"], link["signups"]) == ([3, 6], True, 0)
    assert shop.every("/signup_links") == [shop.fresh(link)] == [link]
    changed = shop.put(path_of(link), amount_range=None, expires_on=None, enabled=None)
    assert changed == link | {"amount_range": None, "expires_on": None, "version": 2}
    shop.neighbour().refused(404, "GET", path_of(link))
    reader = Shop(shop.stack, key_with(shop, "signup_links:read"))
    assert reader.fresh(link)["url"] == link["url"]
    reader.refused(403, "PUT", path_of(link), enabled=False)


def test_a_link_that_could_not_give_a_plan_is_refused_by_its_own_field(shop):
    def refused(template, **fields):
        made = shop.post("/payment_plan_templates", name="Plan", **template)
        return list(shop.refused(422, "POST", "/signup_links", template_id=made["id"], **fields))

    shop.put("/settings", min_amount_cents=100)
    monthly = {"currency": "USD", "frequency_type": "monthly"}
    gift, bill = monthly | {"until_further_notice": True}, monthly | {"total_amount_cents": 600}
    custom = {"currency": "USD", "custom_schedule": [{"date": "2027-03-01", "amount_cents": 500}]}
    assert refused(gift) == refused({}) == ["template_id"]
    assert refused(gift, amount_range=RANGE | {"min_cents": 99}) == ["amount_range.min_cents"]
    assert refused(gift, amount_range=RANGE | {"max_cents": 499}) == ["amount_range.max_cents"]
    assert refused(gift, amount_range=RANGE, expires_on="2027-01-03") == ["expires_on"]
    assert refused(bill, count_choices=[3, 7]) == refused(custom, count_choices=[3]) == ["count_choices"]


def test_a_link_closes_with_its_template_and_can_still_be_disabled(shop):
    link = link_to(shop)
    shop.put(f"/payment_plan_templates/{link['template_id']}", status="disabled")
    page = at(shop, link).page
    assert (page.status, "This offer is not available" in page) == (410, True)
    assert "Check its template" in staff_at(shop, "/links").page
    assert not shop.put(path_of(link), enabled=False)["enabled"]


def test_staff_make_a_link_from_a_template_share_it_and_disable_it(shop):
    shop.post("/payment_plan_templates", name="Gift", currency="USD", frequency_type="monthly", total_count=3)
    staff = staff_at(shop, "/templates")
    staff.click("New sign-up link for Gift")
    assert "Greatest amount: Required." in staff.press("Create link", min_cents="5")
    assert "Must be at least 5.00 USD" in staff.press("Create link", max_cents="4")
    page = staff.press("Create link", max_cents="90", max_signups="2")
    (link,) = shop.every("/signup_links")
    assert link["amount_range"] == RANGE
    assert segno.make_qr(link["url"], error="m").svg_inline(omitsize=True, light="#fff") in page.html
    staff.click("Edit")
    assert "From 5.00 USD to 90.00 USD" in staff.press("Save changes", max_signups="")
    join(shop, link)
    assert "Open 1 —" in staff.open("/console/links")
    assert "Gift Disabled" in staff.press("Disable the link for Gift")
    assert at(shop, link).page.status == 410
    staff.press("Enable")
    assert at(shop, link).page.status == 200
