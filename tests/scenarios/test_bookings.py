"""A suspension or a resumption booked for a later day."""

from tests.scenarios.reading import days, picked, status, totals
from tests.support.shop import path_of


def test_a_booked_pause_covers_its_first_day_and_not_the_day_of_resumption(shop):
    plan = shop.plan(charge_time="00:00")
    booked = shop.act(plan, "suspend", on="2027-02-10", resume_on="2027-03-10")
    assert picked(booked, "state", "status_change_date") == ("active", "2027-02-10")
    shop.advance_to("2027-02-10")
    shown = picked(shop.fresh(plan), "state", "status_change_date", "next_payment_date")
    assert shown == ("suspended", "2027-03-10", "2027-03-10")
    shop.advance_to("2027-03-10")
    assert days(shop.charged()) == ["2027-01-10", "2027-03-10"]


def test_a_booking_starts_at_midnight_in_the_plans_zone(shop):
    plan = shop.plan(time_zone="Asia/Tokyo")
    shop.act(plan, "suspend", on="2027-01-05")
    shop.advance_to("2027-01-04T14:59:59Z")
    assert status(shop, plan) == "active"
    shop.advance_to("2027-01-04T15:00:00Z")
    assert status(shop, plan) == "suspended/requested"


def test_a_booking_for_today_takes_effect_at_once(shop):
    plan = shop.plan()
    assert shop.act(plan, "suspend", on="2027-01-01")["state"] == "suspended"
    assert shop.act(plan, "resume", on="2027-01-01")["state"] == "active"


def test_the_schedule_shows_only_what_the_bookings_leave(shop):
    plan = shop.plan(total_count=2)
    shop.act(plan, "suspend", on="2027-02-01")
    assert days(shop.schedule(plan)) == ["2027-01-10"]
    shop.act(plan, "suspend")
    assert shop.schedule(plan) == []
    shop.act(plan, "resume", on="2027-03-11")
    assert days(shop.schedule(plan)) == ["2027-04-10", "2027-05-10"]


def test_a_booking_cannot_be_past_or_end_before_it_begins(shop):
    path = path_of(shop.plan())
    assert "on" in shop.refused(422, "POST", f"{path}/suspend", on="2026-12-31")
    assert "resume_on" in shop.refused(
        422, "POST", f"{path}/suspend", on="2027-02-01", resume_on="2027-02-01"
    )
    shop.refused(409, "POST", f"{path}/resume", on="2027-02-01")
    assert picked(shop.get(path), "state", "status_change_date") == ("active", None)


def test_resuming_early_drops_the_booked_resumption(shop):
    plan = shop.act(shop.plan(), "suspend", resume_on="2027-02-01")
    assert shop.act(plan, "resume")["status_change_date"] is None
    shop.act(plan, "suspend")
    shop.advance_to("2027-03-01")
    assert (status(shop, plan), shop.ledger()) == ("suspended/requested", [])


def test_a_booked_resumption_does_not_reopen_a_closed_plan(shop):
    plan = shop.act(shop.plan(), "suspend", resume_on="2027-02-01")
    shop.act(plan, "close")
    shop.advance_to("2027-03-01")
    assert (status(shop, plan), shop.ledger()) == ("closed/canceled", [])


def test_a_booked_suspension_does_not_touch_a_plan_that_completed_first(shop):
    plan = shop.plan(total_count=1)
    shop.act(plan, "suspend", on="2027-02-01")
    shop.advance_to("2027-03-01")
    assert status(shop, plan) == "closed/completed"


def test_a_booking_can_be_withdrawn(shop):
    plan = shop.act(shop.plan(), "suspend", on="2027-01-05")
    shop.call("DELETE", f"{path_of(plan)}/status_change")
    shop.advance_to("2027-01-10")
    assert shop.charged() == [("2027-01-10", 1000)]


def test_a_booked_pause_holds_a_retry_that_falls_inside_it(shop):
    plan = shop.plan("tok_declines_twice")
    shop.act(plan, "suspend", on="2027-01-12", resume_on="2027-01-20")
    shop.advance_to("2027-01-31")
    assert days(shop.tried()) == ["2027-01-10", "2027-01-20", "2027-01-23"]


def test_a_booked_resumption_lifts_a_suspension_for_failure(shop):
    plan = shop.plan("tok_declines_twice", max_retries=1)
    shop.advance_to("2027-01-13")
    shop.act(plan, "resume", on="2027-01-20")
    shop.advance_to("2027-01-31")
    assert (shop.charged(), status(shop, plan)) == ([("2027-01-20", 1000)], "active")


def test_nothing_remains_of_a_completed_plan_whose_last_dates_were_paused(shop):
    plan = shop.plan(end_date="2027-02-10")
    shop.act(plan, "suspend", on="2027-02-01", resume_on="2027-03-01")
    shop.advance_to("2027-12-31")
    assert (status(shop, plan), totals(shop, plan)) == ("closed/completed", (1000, 0))
