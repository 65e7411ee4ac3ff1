"""The overview's figures, and what stays on it until it is dealt with."""

import pytest

from payment_plans.services.operations import needs_attention, overview
from payment_plans.services.reports import figures, runs
from payment_plans.transport.sender import Reply
from portal.console import overview as pages
from tests.portal.visitor import consent_of, key_with, staff_at
from tests.staff import team
from tests.support.shop import path_of
from tests.support.stock import stored

FIGURES = "Received in January 20.00 USD Overdue 7.00 USD Coming in 30 days 20.00 USD"


def book(shop):
    shop.plan(), shop.plan(), shop.plan(currency="JPY", recurring_amount_cents=500)
    late = shop.plan("tok_stolen_card", recurring_amount_cents=700)
    shop.advance_to("2027-01-20")
    return late


@pytest.fixture
def large(monkeypatch):
    """Makes any book a large one: each run takes two steps."""
    monkeypatch.setattr(overview, "SMALL", runs.Budget(steps=2, seconds=600))
    monkeypatch.setattr(runs, "AS_DUE_WORK", runs.Budget(steps=2, seconds=600))


def summaries(shop):
    return [n for n in shop.get("/_sandbox/notices")["data"] if n["topic"] == "daily_summary"][::-1]


def test_a_small_books_figures_are_current_in_each_currency_and_nothing_is_stored(shop):
    late, staff = book(shop), staff_at(shop)
    before = stored(shop)
    page = staff.open("/console")
    assert stored(shop) == before
    assert FIGURES in page
    assert "Received in January 500 JPY Overdue 0 JPY Coming in 30 days 500 JPY" in page
    assert "Jan 10, 2027: 500 JPY" in page
    assert "Jan 10, 2027: 20.00 USD" in staff.click("Chart of USD")
    shop.act(shop.payments(late)[0], "mark_paid")
    assert "Received in January 27.00 USD Overdue 0.00 USD" in staff.open("/console")
    shop.advance_to("2027-02-01")
    page = staff_at(shop, "?currency=USD").page
    assert "Received in February 0.00 USD" in page
    assert "Feb 10, 2027, scheduled: 20.00 USD" in page


def test_the_month_is_the_merchants_own(shop):
    shop.plan(start_date="2027-02-01")
    shop.put("/settings", time_zone="America/Los_Angeles")
    shop.advance_to("2027-02-01T04:00:00Z")
    assert "Received in January 10.00 USD" in staff_at(shop).page


def test_a_large_books_figures_are_worked_in_runs_and_shown_with_their_time(shop, large):
    late, staff = book(shop), staff_at(shop)
    assert "The figures are being added up" in staff.page
    assert "Suspended payers 1" in staff.page
    shop.run()
    shop.act(shop.payments(late)[0], "mark_paid")
    page = staff.open("/console")
    assert "Figures as of Jan 20, 2027, 23:59 UTC" in page
    assert FIGURES in page
    assert "Failed payments 0" in page
    assert "Newer ones are being added up" in staff.press("Update the figures")
    shop.run()
    assert "Received in January 27.00 USD" in staff.open("/console")
    shop.advance_to("2027-02-11")
    assert "Received in January 27.00 USD" in staff_at(shop).page
    shop.run()
    assert "Received in February 20.00 USD" in staff_at(shop).page


def test_a_run_that_fails_is_done_again_and_counts_nothing_twice(shop, large, monkeypatch, logs):
    book(shop), staff_at(shop)
    logs.errors_expected, advance, calls = True, figures.advance, []

    def failing(*arguments):
        calls.append(advance(*arguments))
        return calls[-1] if len(calls) != 2 else 1 / 0

    monkeypatch.setattr(figures, "advance", failing)
    shop.advance_to("2027-01-21T00:10:00Z")
    assert (FIGURES in staff_at(shop).page, len(logs.errors)) == (True, 1)


def test_counts_are_true_past_what_is_shown_and_each_list_is_whole(shop, monkeypatch):
    monkeypatch.setattr(pages, "LISTED", 5)
    for _ in range(12):
        shop.plan("tok_stolen_card", name="Late")
    written_off = shop.plan("tok_insufficient_funds", failure_behaviour="do_nothing")
    shop.advance_to("2027-01-10")
    staff = staff_at(shop)
    assert "Suspended payers 12 Failed payments 12 " in staff.page
    for title in ("Suspended payers", "Failed payments"):
        staff.open("/console")
        seen = [staff.click(f"See all: {title}"), staff.click("Older"), staff.click("Older")]
        plans = {a["href"] for p in seen for tag, a in p.tags if tag == "a" and "/plans/" in a["href"]}
        assert len({href.split("/")[3] for href in plans}) == 12
        assert ([page.text.count("Late") for page in seen], "Older" in staff.page.links) == ([5, 5, 2], False)
    failed = shop.every("/payment_intents", state="failed")
    assert (len(failed), shop.payments(written_off)[0] in failed) == (13, True)
    assert staff.open("/console/attention/failed?after=%3Cx").status == 422


def test_a_list_too_long_to_count_at_once_has_its_count_from_the_figures(shop, large, monkeypatch):
    monkeypatch.setattr(needs_attention, "COUNTED_AT_ONCE", 4)
    for _ in range(11):
        shop.plan("tok_stolen_card")
    shop.advance_to("2027-01-10")
    staff = staff_at(shop)
    assert "Suspended payers 4+" in staff.page
    shop.run()
    assert "Suspended payers 11 as of Jan 10, 2027, 23:59 UTC" in staff.open("/console")


def test_after_cash_at_the_desk_a_payer_stays_in_view_until_they_are_resumed(shop):
    plan = shop.plan("tok_insufficient_funds", failure_behaviour="stop")
    shop.advance_to("2027-01-10")
    shop.act(shop.payments(plan)[0], "mark_paid")
    staff = staff_at(shop)
    assert "Suspended payers 1 Failed payments 0" in staff.page
    assert "Payer 0.00 USD Ready to resume" in staff.page
    staff.click("Payer")
    staff.press("Resume payments")
    assert "All clear" in staff.click("Overview")


def test_a_suspended_payer_leaves_the_list_when_their_plan_is_closed(shop):
    plan = shop.plan("tok_stolen_card")
    shop.invite(plan, "tok_stolen_card")
    shop.advance_to("2027-01-10")
    assert "Suspended payers 2" in staff_at(shop).page
    shop.act(plan, "close")
    assert "All clear" in staff_at(shop).page


@pytest.mark.parametrize("way", ["write_off", "close", "paid", "back"])
def test_a_payer_who_stops_with_a_debt_needs_attention_until_it_is_dealt_with(shop, way):
    plan, endless = shop.plan(total_amount_cents=101_000), shop.plan()
    shop.act(shop.invite(shop.open_plan(total_count=3), accept=False), "decline")
    shop.advance_to("2027-01-10")
    for each in (plan, endless):
        shop.act(consent_of(shop, each), "revoke")
    page = staff_at(shop).page
    assert "Stopped payers who owe 1 " in page
    assert "Payer 1,000.00 USD Revoked Plan" in page
    if way == "paid":
        shop.act(plan, "payments", method="external", amount_cents=40_000)
        assert "Payer 600.00 USD Revoked" in staff_at(shop).page
        shop.act(plan, "payments", method="external")
    elif way == "back":
        consent = shop.post(f"{path_of(plan)}/consents", customer_id=plan["customer_id"])
        assert "1,000.00 USD Invited again" in staff_at(shop).page
        shop.act(consent, "accept")
    else:
        shop.act(plan, way)
    assert "All clear" in staff_at(shop).page


def test_a_debt_that_the_plans_end_has_taken_can_be_cleared(shop):
    plan = shop.plan(end_date="2027-03-31")
    shop.advance_to("2027-01-10")
    shop.act(consent_of(shop, plan), "revoke")
    shop.advance_to("2027-05-01")
    staff = staff_at(shop)
    staff.click("Payer"), staff.click("Write it off"), staff.press("Write off")
    assert "All clear" in staff.click("Overview")


def test_a_payer_who_is_erased_by_force_still_shows_their_debt(shop):
    plan = shop.plan(total_count=3)
    shop.call("DELETE", f"/customers/{plan['customer_id']}?force=true")
    staff, name = staff_at(shop), f"Erased customer {plan['customer_id'][-6:]}"
    assert f"{name} 30.00 USD" in staff.page
    assert "Invite them again" not in staff.click(name)
    staff.click("Write it off"), staff.press("Write off")
    assert "All clear" in staff.click("Overview")


def test_a_message_that_cannot_be_delivered_stays_until_it_is_dismissed(shop):
    shop.put("/settings", email_notices=True, notice_sender="billing@example.com")
    customer = shop.customer("tok_insufficient_funds", email="bounce@simulator.amazonses.com")
    shop.plan(customer_id=customer["id"])
    shop.advance_to("2027-01-10")
    assert "Dismiss" not in team.working_as(shop, "viewer").page
    staff = staff_at(shop)
    assert "Undelivered 1" in staff.page
    assert staff.press("Dismiss the one that has failed", tab=staff.page, ids="").status == 422
    staff.open("/console")
    assert "All clear" in staff.press("Dismiss the one that has failed")
    [delivery] = shop.every("/webhook_deliveries", state="failed")
    shop.act(delivery, "replay")
    assert "Undelivered 1" in staff.open("/console")


def test_a_key_sees_only_the_groups_and_figures_that_it_may_read(shop):
    book(shop)
    staff = staff_at(shop, key=key_with(shop, "payment_intents:read"))
    assert "Failed payments 1" in staff.page
    assert not [text for text in ("Received", "Suspended payers", "Undelivered") if text in staff.page]
    assert staff.open("/console/attention/suspended").status == 403


@pytest.mark.parametrize("size", ["small", "large"])
def test_the_daily_summary_is_mailed_each_morning_while_it_is_on(shop, size, request):
    if size == "large":
        request.getfixturevalue("large")
    book(shop)
    assert (summaries(shop), shop.get("/settings")["daily_summary_to"]) == ([], None)
    shop.put("/settings", daily_summary_to="owner@example.com")
    shop.advance_to("2027-01-21")
    shop.put("/settings", time_zone="America/New_York")
    shop.advance_to("2027-01-22")
    first, second = summaries(shop)
    assert (first["at"], second["at"]) == ("2027-01-21T07:00:00Z", "2027-01-22T12:00:00Z")
    assert first["to"] == "owner@example.com"
    assert first["subject"].endswith("Jan 21, 2027: some things need attention")
    assert "Suspended payers: 1\nFailed payments: 1\n" in first["body"]
    assert "Received in January: 500 JPY and 20.00 USD\nOverdue: 7.00 USD" in first["body"]
    assert "http://localhost/console" in first["body"]
    shop.put("/settings", daily_summary_to=None)
    assert not [row for row in rows(shop) if "#overview#" in row["pk"]["S"] and "due" in row]
    shop.advance_to("2027-01-25")
    assert len(summaries(shop)) == 2


def rows(shop):
    table = shop.stack.template.name("Table")
    return shop.stack.aws.client("dynamodb").scan(TableName=table)["Items"]


def test_the_daily_summary_is_set_in_the_console(shop):
    staff = staff_at(shop, "/settings")
    page = staff.press("Save settings", daily_summary_to="owner@")
    assert (page.status, page.forms[-1].fields["daily_summary_to"]) == (422, "owner@")
    staff.press("Save settings", daily_summary_to="owner@example.com")
    shop.advance_to("2027-01-01")
    assert summaries(shop)[0]["subject"].endswith("all clear")
    staff_at(shop, "/settings").press("Save settings", daily_summary_to="")
    assert shop.get("/settings")["daily_summary_to"] is None


def test_a_summary_that_could_not_be_sent_is_sent_later_and_once(shop, monkeypatch):
    shop.put("/settings", daily_summary_to="owner@example.com")
    with monkeypatch.context() as outage:
        outage.setattr(shop.stack.outbox, "send", lambda *_: Reply(error="AWS could not be reached."))
        shop.advance_to("2027-01-01T07:45:00Z")
    shop.advance_to("2027-01-01")
    assert [summary["at"] for summary in summaries(shop)] == ["2027-01-01T08:00:00Z"]
