"""Putting a mistake right in the console, and what the payer then sees."""

from tests.portal.visitor import consent_of, payer_at, staff_at
from tests.scenarios.test_extra_payments import pay


def test_an_outside_payment_is_reversed_and_the_journal_shows_both(shop):
    plan = shop.plan(total_count=3)
    staff = staff_at(shop, f"/payments/{pay(shop, plan, 'external')['id']}")
    assert "future dates" in staff.click("Reverse")
    assert "30.00 USD Reversed" in staff.press("Reverse payment")
    assert "30.00 USD reversed: it was recorded as paid by mistake" in staff.click("Plan")
    assert "30.00 USD Reversed Was paid outside" in staff.click("This plan in the journal")
    assert "No money has moved" in staff.press("Show", **{"from": "2027-01-02"})


def test_a_refund_that_is_owed_again_waits_in_the_overview_and_is_not_called_a_decline(shop):
    plan = shop.plan(total_count=1)
    shop.advance_to("2027-01-10")
    staff = staff_at(shop, f"/payments/{shop.payments(plan)[0]['id']}")
    staff.click("Refund")
    assert "4.00 USD is owed again" in staff.press("Refund", amount_cents="4", owed_again="on")
    assert "4.00 USD Owed again" in staff.click("Overview")
    page = payer_at(shop, consent_of(shop, plan)).page
    assert "4.00 USD is still owed" in page
    assert "6.00 USD paid 4.00 USD remaining" in page

    shop.act(shop.payments(plan)[0], "retry")
    shop.run()
    page = payer_at(shop, consent_of(shop, plan)).page
    assert "4.00 USD refunded Paid 10.00 USD" in page
    assert "retry fees" not in page


def test_an_overpaid_plan_needs_attention_until_it_is_refunded(shop):
    plan = shop.plan(name="Course", end_date="2027-03-31")
    consent = consent_of(shop, plan)
    shop.invite(plan)
    payment = pay(shop, plan, amount_cents=2500, consent_id=consent["id"])
    shop.run()
    shop.act(plan, "suspend", on="2027-02-01", resume_on="2027-03-01")
    staff = staff_at(shop)
    assert "Course 5.00 USD Active" in staff.page
    assert "held by you Overpaid" in staff.click("Course")
    assert "You have paid 5.00 USD more" in payer_at(shop, consent).page

    staff.open(f"/console/payments/{payment['id']}/refund")
    staff.press("Refund")
    assert "All clear" in staff.click("Overview")
    assert shop.fresh(payment)["refunded_cents"] == 500
