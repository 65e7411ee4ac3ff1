"""Under `enforce_notice`, no payment is larger, earlier or extra until the payer has been told in time."""

import pytest

from tests.messaging.notices.test_notices import FlakyCourier, notices, plan_for, turn_on
from tests.scenarios.reading import amounts, balance, on_the_tenth, picked, upcoming
from tests.scenarios.test_advance_word import warnings
from tests.support.shop import dated, path_of

EITHER_WAY = pytest.mark.parametrize("by_notice", [True, False], ids=["by notice", "by event"])


def enforce(shop, by_notice=True, **settings):
    turn_on(shop, enforce_notice=True, email_notices=by_notice, **settings)


@EITHER_WAY
@pytest.mark.parametrize(
    ("raised_at", "february"),
    [("2027-02-10T02:59:00Z", 1000), ("2027-02-01", 1000), ("2027-01-31T12:00:00Z", 9000)],
)
def test_a_payment_inside_the_period_keeps_its_old_amount(shop, by_notice, raised_at, february):
    enforce(shop, by_notice)
    plan = plan_for(shop, "tok_bank_ok", total_count=3)
    shop.advance_to(raised_at)
    preview = shop.put(f"{path_of(plan)}?preview=true", recurring_amount_cents=9000)
    assert shop.put(path_of(plan), recurring_amount_cents=9000)["remaining_cents"] == february + 9000
    shop.advance_to("2027-12-31")
    assert (
        shop.charged()
        == [("2027-01-10", 1000), *dated(preview["data"])]
        == on_the_tenth(1000, february, 9000)
    )


def test_a_total_collects_the_difference_later(shop):
    enforce(shop)
    plan = plan_for(shop, total_amount_cents=5000)
    shop.advance_to("2027-01-09")
    shop.put(path_of(plan), recurring_amount_cents=2500)
    shop.advance_to("2027-12-31")
    assert (shop.charged(), balance(shop, plan)) == (
        on_the_tenth(1000, 2500, 1500),
        {"agreed": 5000, "settled": 5000},
    )


@EITHER_WAY
def test_a_daily_plan_takes_the_new_price_from_the_tenth_day(shop, by_notice):
    enforce(shop, by_notice)
    plan = plan_for(shop, frequency_type="daily")
    shop.advance_to("2027-01-10")
    shop.put(path_of(plan), recurring_amount_cents=1500)
    shop.advance_to("2027-01-31")
    assert amounts(shop.charged()) == [1000] * 10 + [1500] * 12
    assert warnings(shop) == [("2027-01-10", "larger_amount", "2027-01-20", 1500)]


def test_a_payment_that_new_terms_add_inside_the_period_passes_its_date(shop):
    enforce(shop)
    plan = plan_for(shop, frequency_type="weekly", total_count=2)
    shop.advance_to("2027-01-16")
    shop.put(path_of(plan), total_count=3)
    shop.advance_to("2027-03-01")
    assert [day for day, _ in shop.charged()] == ["2027-01-10", "2027-01-17", "2027-01-31"]


def test_a_price_cut_is_announced_and_never_delayed_even_after_a_rise_was_held_back(shop):
    enforce(shop)
    plan = plan_for(shop)
    shop.advance_to("2027-01-09")
    shop.put(path_of(plan), recurring_amount_cents=1500)
    shop.put(path_of(plan), recurring_amount_cents=700)
    shop.advance_to("2027-02-10")
    assert shop.charged() == on_the_tenth(700, 700)
    assert "7.00 USD on 10 January 2027" in notices(shop)[-1]["body"]


def test_a_price_that_goes_back_up_needs_notice_again(shop):
    enforce(shop)
    plan = plan_for(shop)
    shop.put(path_of(plan), recurring_amount_cents=500)
    shop.advance_to("2027-03-09")
    shop.put(path_of(plan), recurring_amount_cents=1000)
    shop.advance_to("2027-04-10")
    assert shop.charged() == on_the_tenth(500, 500, 500, 1000)


@pytest.mark.parametrize("change", [{"amount_cents": 9000}, {"date": "2027-02-06"}], ids=str)
def test_an_edit_inside_the_period_is_refused_naming_the_first_day_allowed(shop, change):
    enforce(shop)
    plan = plan_for(shop)
    shop.advance_to("2027-02-05")
    row = upcoming(shop, plan)[0]
    [(field, message)] = shop.refused(422, "PUT", path_of(row), **change).items()
    assert (field in change, "2027-02-15" in message) == (True, True)
    shop.put(path_of(row), date="2027-02-15", amount_cents=9000)
    shop.advance_to("2027-02-28")
    assert shop.charged()[-1] == ("2027-02-15", 9000)


def test_an_edit_that_waits_for_approval_is_allowed_and_a_raised_limit_does_not_hurry_it(shop):
    enforce(shop)
    plan = plan_for(shop)
    shop.authorize(plan["customer_id"], 1000)
    shop.advance_to("2027-01-08")
    shop.put(path_of(upcoming(shop, plan)[0]), amount_cents=9000)
    shop.advance_to("2027-01-11")
    shop.authorize(plan["customer_id"], 9000)
    shop.advance_to("2027-01-31")
    assert shop.charged() == [("2027-01-18", 9000)]


def test_the_whole_balance_is_charged_at_once_only_if_the_payer_approves(shop):
    enforce(shop)
    plan = plan_for(shop, total_count=3)
    assert "2027-01-11" in shop.refused(422, "POST", f"{path_of(plan)}/payments", method="charge")["method"]
    payment = shop.act(plan, "payments", method="charge", ask_payer=True)
    shop.advance_to("2027-01-05")
    assert (shop.charged(), notices(shop)[-1]["topic"]) == ([], "approval_needed")
    shop.act(payment, "approve")
    shop.run()
    assert shop.charged() == [("2027-01-05", 3000)]


def test_a_setup_fee_that_new_terms_add_waits_for_its_period(shop):
    enforce(shop)
    plan = plan_for(shop, start_date="2027-02-10")
    shop.put(path_of(plan), setup_fee_cents=500)
    shop.advance_to("2027-01-10")
    assert picked(shop.payments(plan)[0], "state", "state_reason") == ("requires_approval", "notice_period")
    assert "will be charged on 11 January 2027" in notices(shop)[-1]["body"]
    shop.advance_to("2027-01-31")
    assert shop.charged() == [("2027-01-11", 500)]


def test_a_new_retry_fee_waits_for_its_period(shop):
    enforce(shop)
    plan = plan_for(shop, "tok_insufficient_funds", max_retries=4)
    shop.advance_to("2027-01-09")
    shop.put(path_of(plan), failed_payment_fee_cents=100)
    shop.advance_to("2027-01-16")
    assert amounts(shop.tried()) == [1000] * 3


def test_what_the_accepted_terms_showed_needs_no_notice(shop):
    enforce(shop)
    fields = {
        "frequency_type": "daily",
        "start_date": "2027-01-01",
        "setup_fee_cents": 50,
        "failed_payment_fee_cents": 5,
    }
    plan_for(
        shop, "tok_declines_twice", total_count=2, total_amount_cents=9000, retry_interval_days=1, **fields
    )
    shop.advance_to("2027-01-09")
    assert amounts(shop.charged()) == [60, 1010, 8010]


def test_a_rise_whose_notice_is_not_sent_is_not_charged_until_one_is(open_shop, logs):
    logs.errors_expected, courier = True, FlakyCourier()
    shop = open_shop(courier=courier)
    enforce(shop)
    shop.put(path_of(plan_for(shop, start_date="2027-02-10")), recurring_amount_cents=9000)
    shop.advance_to("2027-02-10")
    courier.up = True
    shop.advance_to("2027-04-10")
    assert shop.charged() == on_the_tenth(None, 1000, 9000, 9000)


def test_a_payer_who_cannot_be_reached_needs_attention_and_keeps_the_old_amount(shop, logs):
    logs.errors_expected = True
    enforce(shop)
    shop.put(path_of(shop.plan(start_date="2027-02-10")), recurring_amount_cents=9000)
    shop.advance_to("2027-02-10")
    failed = shop.every("/webhook_deliveries", state="failed")
    assert (amounts(shop.charged()), failed[0]["topic"]) == ([1000], "terms_changed")


def test_a_period_that_payers_agreed_to_replaces_the_schemes(shop):
    enforce(shop, notice_days=3)
    plan = plan_for(shop)
    shop.advance_to("2027-01-07")
    shop.put(path_of(plan), recurring_amount_cents=1500)
    shop.advance_to("2027-01-10")
    assert (amounts(shop.charged()), shop.put("/settings", notice_days=None)["notice_days"]) == ([1500], None)


def test_a_longer_period_reaches_payers_who_were_asleep(shop):
    plan = plan_for(shop, start_date="2027-03-10")
    shop.put(path_of(plan), recurring_amount_cents=1500)
    enforce(shop, by_notice=False, notice_days=30)
    shop.advance_to("2027-03-10")
    assert (amounts(shop.charged()), warnings(shop)) == (
        [1500],
        [("2027-02-08", "changed", "2027-03-10", 1500)],
    )


def test_without_it_a_late_rise_is_charged_as_released(shop):
    plan = plan_for(shop)
    shop.advance_to("2027-01-10T02:59:00Z")
    shop.put(path_of(plan), recurring_amount_cents=9000)
    shop.advance_to("2027-01-10")
    assert amounts(shop.charged()) == [9000]


def test_an_edit_cannot_take_back_a_later_and_smaller_payment_that_the_payer_was_told_of(shop):
    enforce(shop)
    plan = plan_for(shop)
    shop.advance_to("2027-01-11")
    path = path_of(upcoming(shop, plan)[0])
    shop.put(path, date="2027-03-05", amount_cents=200)
    shop.advance_to("2027-02-09")
    [reason] = shop.refused(422, "PUT", path, date="2027-02-10", amount_cents=1000).values()
    assert "2027-02-19" in reason


def test_a_rise_in_a_booked_pause_is_shown_and_told_as_it_will_be_charged(shop):
    enforce(shop)
    plan = plan_for(shop, total_count=3)
    shop.advance_to("2027-01-20")
    shop.act(plan, "suspend", resume_on="2027-03-09")
    shop.advance_to("2027-03-05")
    shop.put(path_of(plan), recurring_amount_cents=9000)
    shop.run()
    assert "The next payment is 10.00 USD on 10 March" in notices(shop)[0]["body"]
    shown = shop.schedule(plan)
    shop.advance_to("2027-12-31")
    assert shown == shop.charged()[1:] == on_the_tenth(None, None, 1000, 9000)


def test_a_rise_that_undoes_a_cut_is_held_back_from_the_start(shop):
    enforce(shop)
    plan = plan_for(shop, total_count=3, frequency_type="weekly")
    shop.advance_to("2027-01-11")
    shop.put(path_of(plan), recurring_amount_cents=500)
    shop.advance_to("2027-01-16")
    shop.put(path_of(plan), recurring_amount_cents=1000)
    shown = shop.schedule(plan)
    shop.advance_to("2027-02-28")
    assert shown == shop.charged()[1:] == [("2027-01-17", 1000), ("2027-01-24", 500)]


def test_a_fee_whose_period_ends_before_a_booked_retry_does_not_join_it(shop):
    enforce(shop)
    plan = plan_for(shop, "tok_declines_twice")
    shop.advance_to("2027-01-02")
    shop.put(path_of(plan), failed_payment_fee_cents=1500)
    shop.advance_to("2027-01-20")
    said = [n["body"] for n in notices(shop) if n["topic"] == "payment_failed"]
    assert amounts(shop.tried()) == [1000, 1000, 4000]
    assert ("10.00 USD will be tried" in said[0], "40.00 USD will be tried" in said[1]) == (True, True)


def test_a_new_currency_needs_notice(shop):
    enforce(shop)
    plan = plan_for(shop, start_date="2027-02-05")
    shop.advance_to("2027-02-01")
    shop.put(path_of(shop.act(plan, "revert")), currency="GBP")
    shop.act(plan, "activate")
    shop.advance_to("2027-03-31")
    assert shop.charged() == [("2027-03-05", 1000)]


def test_with_notices_off_a_new_fee_takes_effect_after_the_period(shop):
    enforce(shop, by_notice=False)
    plan = plan_for(shop, "tok_declines_twice", start_date="2027-02-10")
    shop.put(path_of(plan), failed_payment_fee_cents=100)
    shop.advance_to("2027-02-20")
    assert amounts(shop.tried()) == [1000, 1100, 1200]


def test_retries_are_not_added_without_notice(shop):
    enforce(shop)
    plan = plan_for(shop, "tok_insufficient_funds", failure_behaviour="stop")
    shop.advance_to("2027-01-09")
    shop.put(path_of(plan), failure_behaviour="retry")
    shop.advance_to("2027-01-31")
    assert len(shop.tried()) == 1


def test_the_rest_of_a_total_waits_for_approval_when_the_payer_cannot_be_told_of_it(shop):
    enforce(shop)
    plan = shop.plan(total_amount_cents=2000)
    shop.put(path_of(upcoming(shop, plan)[0]), amount_cents=400)
    shop.advance_to("2027-06-01")
    last = shop.payments(plan)[-1]
    assert picked(last, "date", "amount_cents", "state_reason") == ("2027-03-10", 600, "notice_period")
    shop.act(last, "approve")
    shop.run()
    assert amounts(shop.charged()) == [400, 1000, 600]


def test_a_debt_that_goes_to_the_end_is_announced_for_the_day_on_which_it_is_tried(shop):
    enforce(shop)
    plan_for(
        shop, "tok_insufficient_funds", frequency_type="weekly", failure_behaviour="new_at_end", total_count=1
    )
    shop.advance_to("2027-01-19")
    assert "10.00 USD on 20 January" in next(n["body"] for n in notices(shop) if n["topic"] == "upcoming")
    shop.advance_to("2027-01-21")
    assert [day for day, _, _ in shop.tried()] == ["2027-01-10", "2027-01-20"]


def test_a_payer_who_was_told_of_new_terms_can_be_invited_again(shop):
    enforce(shop)
    plan = plan_for(shop)
    shop.put(path_of(plan), recurring_amount_cents=2000)
    shop.advance_to("2027-02-11")
    shop.act(shop.every(f"{path_of(plan)}/consents")[0], "revoke")
    assert shop.act(plan, "consents", customer_id=plan["customer_id"])["state"] == "pending"


def test_a_late_rise_of_the_total_does_not_collect_again_what_a_raised_payment_took(shop):
    enforce(shop)
    plan = plan_for(shop, total_amount_cents=2500, start_date="2027-02-10")
    shop.put(path_of(upcoming(shop, plan)[0]), amount_cents=1200)
    shop.advance_to("2027-04-09")
    shop.put(path_of(plan), total_amount_cents=4000)
    shop.advance_to("2027-04-10")
    assert amounts(shop.charged()) == [1200, 1000, 300]
