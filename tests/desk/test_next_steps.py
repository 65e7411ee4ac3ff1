"""A plan's page leads with what fits its state, and no debt drops out of sight."""

import re

import pytest

from tests.portal.visitor import consent_of, staff_at
from tests.staff import team
from tests.support.shop import path_of


def at_plan(shop, plan):
    return staff_at(shop, f"/plans/{plan['id']}")


def leading(shop, plan):
    """The buttons above its figures."""
    top = at_plan(shop, plan).page.html.partition("<main")[2].partition('class="panel"')[0]
    labels = re.findall(r'<(?:a|button) class="button[^>]*>([^<]+)<', top)
    return [label for label in labels if label != "Edit"]


def stopped(shop, **terms):
    plan = shop.plan(**{"total_amount_cents": 101_000} | terms)
    shop.advance_to("2027-01-10")
    shop.act(consent_of(shop, plan), "revoke")
    return plan


def test_a_plan_leads_with_the_one_or_two_actions_that_fit_its_state(shop):
    plan = shop.open_plan(total_count=3)
    assert leading(shop, plan) == ["Invite a payer"]
    consent = shop.invite(plan, "tok_insufficient_funds", accept=False)
    assert leading(shop, plan) == ["See their invitation"]
    for thing, action, labels in [
        (consent, "accept", ["Start billing"]),
        (plan, "activate", ["Take a payment", "Pause payments"]),
        (plan, "suspend", ["Resume payments"]),
        (plan, "resume", ["Take a payment", "Pause payments"]),
        (plan, "deactivate", ["Start billing again", "End the plan"]),
    ]:
        shop.act(thing, action)
        assert leading(shop, plan) == labels
    shop.act(plan, "activate")
    shop.advance_to("2027-01-10")
    assert leading(shop, plan) == ["Move the retry", "Record it as paid"]
    shop.act(consent, "revoke")
    assert leading(shop, plan) == ["Invite them again", "Take a payment"]
    shop.act(plan, "close")
    assert leading(shop, plan) == []


def test_cash_at_the_desk_offers_to_resume(shop):
    plan = shop.plan("tok_declines_twice", failure_behaviour="stop")
    shop.advance_to("2027-01-11")
    staff = at_plan(shop, plan)
    staff.click("Record it as paid")
    page = staff.press("Mark as paid")
    assert "still suspended" in page
    assert "The next payment is then 10.00 USD on Feb 10, 2027" in page
    for path in (f"/plans/{plan['id']}", f"/customers/{plan['customer_id']}"):
        assert "Resume payments" in staff.open(f"/console{path}").buttons
    assert "still suspended" not in staff.press("Resume payments", tab=page)
    assert shop.fresh(plan)["state"] == "active"


def test_a_suspended_payer_reads_as_suspended_in_a_plans_list(shop):
    plan = shop.plan()
    consent = shop.invite(plan, "tok_stolen_card")
    shop.advance_to("2027-01-10")
    for path in ("", "/payers"):
        page = staff_at(shop, f"/plans/{plan['id']}{path}").page
        assert (page.text.count("Payer Suspended"), page.text.count("Payer Accepted")) == (1, 1)
    assert "Payer Suspended" in staff_at(shop, f"/plans/{plan['id']}/payers/{consent['id']}").page


def test_a_stopped_payers_debt_is_written_off_into_the_journal_and_that_can_be_reversed(shop):
    plan = stopped(shop)
    staff = at_plan(shop, plan)
    assert "They have stopped paying, and owe 1,000.00 USD." in staff.page
    assert "1,000.00 USD is forgiven" in staff.click("Write it off")
    assert "stopped paying" not in staff.press("Write off")
    assert [shop.fresh(plan)[name] for name in ("remaining_cents", "written_off_cents")] == [0, 100_000]
    entry = shop.every("/journal_entries")[-1]
    assert (entry["kind"], entry["amount_cents"]) == ("written_off", 100_000)
    shop.refused(409, "POST", f"{path_of(plan)}/write_off")
    shop.act({"id": entry["payment_intent_id"]}, "reverse")
    assert [shop.fresh(plan)[name] for name in ("remaining_cents", "written_off_cents")] == [100_000, 0]
    assert "and owe 1,000.00 USD" in at_plan(shop, plan).page


@pytest.mark.parametrize("token", ["tok_ok", "tok_bank_unauthorized"])
def test_what_is_written_off_is_never_charged_though_the_payer_comes_back(shop, token):
    plan = shop.plan(token, total_count=3)
    shop.advance_to("2027-01-31")
    shop.request("POST", f"{path_of(consent_of(shop, plan))}/revoke", json={})
    owed = shop.fresh(plan)["remaining_cents"]
    shop.act(plan, "write_off")
    assert shop.fresh(plan)["written_off_cents"] == owed
    shop.add_instrument(plan["customer_id"], "tok_bank_ok")
    shop.act(shop.post(f"{path_of(plan)}/consents", customer_id=plan["customer_id"]), "accept")
    shop.request("POST", f"{path_of(plan)}/activate", json={})
    shop.advance_to("2027-06-01")
    assert (len(shop.tried(plan)), shop.fresh(plan)["remaining_cents"]) == (1, 0)


def test_a_debt_can_be_written_off_after_the_other_payers_have_completed_the_plan(shop):
    plan = shop.plan(total_count=2)
    leaver = shop.invite(plan)
    shop.advance_to("2027-01-10")
    shop.act(leaver, "revoke")
    shop.advance_to("2027-03-01")
    assert shop.fresh(plan)["state"] == "closed"
    assert shop.act(plan, "write_off", consent_id=leaver["id"])["amount_cents"] == 1000
    assert shop.fresh(plan)["remaining_cents"] == 0


def test_only_a_stopped_payer_of_a_bounded_plan_is_written_off_and_only_by_an_owner(shop):
    paying, endless, plan = shop.plan(total_count=3), shop.plan(), stopped(shop)
    shop.act(consent_of(shop, endless), "revoke")
    assert "still paying" in str(shop.refused(409, "POST", f"{path_of(paying)}/write_off"))
    assert "open-ended" in str(shop.refused(409, "POST", f"{path_of(endless)}/write_off"))
    desk = team.working_as(shop, "staff")
    assert "Write it off" not in desk.open(f"/console/plans/{plan['id']}")
    path = f"/console/plans/{plan['id']}/payers/{consent_of(shop, plan)['id']}/write_off"
    assert desk.open(path).status == 403


def test_a_stopped_payer_is_invited_again_in_two_clicks(shop):
    staff = at_plan(shop, stopped(shop))
    staff.click("Invite them again")
    assert "and owe 1,000.00 USD. They have been invited again." in staff.press("Invite payer")


def test_cash_for_all_that_is_overdue_offers_to_resume_on_a_shared_plan_too(shop):
    plan = shop.plan(total_count=3)
    consent = shop.invite(plan, "tok_stolen_card")
    shop.advance_to("2027-01-10")
    staff = staff_at(shop, f"/plans/{plan['id']}/payers/{consent['id']}/extra")
    page = staff.press("Add payment", amount_cents="10", method="external")
    assert "Suspended for a failed payment. 10.00 USD is overdue." in page
    staff.click("Record it as paid")
    assert "Resume payments" in staff.press("Mark as paid").buttons


def test_a_payment_from_a_stopped_payer_is_taken_as_made_some_other_way(shop):
    staff = at_plan(shop, stopped(shop))
    staff.click("Take a payment")
    assert "and owe 600.00 USD" in staff.press("Add payment", amount_cents="400")


@pytest.mark.parametrize(
    ("token", "terms", "day", "words"),
    [
        ("tok_dispute_won", {}, "2027-01-21", "They have disputed 10.00 USD with their bank"),
        ("tok_authentication_required", {}, "2027-01-10", "which only they can do, from their link"),
        ("tok_bank_slow", {}, "2027-01-10", "10.00 USD more is with the bank"),
        ("tok_stolen_card", {"setup_fee_cents": 500}, "2027-01-02", "and 5.00 USD in overdue fees"),
    ],
)
def test_a_customers_page_says_where_their_money_is(shop, token, terms, day, words):
    plan = shop.plan(token, total_count=3, **terms)
    shop.advance_to(day)
    assert words in staff_at(shop, f"/customers/{plan['customer_id']}").page


def test_the_search_opens_a_plan_or_a_payment_that_a_report_names(shop):
    plan = shop.plan(reference="INV 7/a")
    shop.advance_to("2027-01-10")
    payment, staff = shop.payments(plan)[0], staff_at(shop, "")
    for typed, words in [("INV+7/a", "Terms"), (plan["id"], "Terms"), (payment["id"], "Attempts")]:
        assert words in staff.open(f"/console/customers?q={typed}")
    assert "No customer matches" in staff.open("/console/customers?q=pi_0")


def test_a_debit_that_went_ahead_is_not_said_to_have_fallen_due(shop):
    plan = shop.plan("tok_bank_lead_time")
    shop.advance_to("2027-01-08")
    assert "goes ahead" in str(shop.refused(409, "PUT", path_of(shop.payments(plan)[0]), amount_cents=500))
