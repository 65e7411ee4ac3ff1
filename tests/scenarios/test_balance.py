"""What is owed, when terms change around edits and money paid ahead."""

from dataclasses import replace

import pytest

from payment_plans.domain.scheduling.schedule import Schedule
from payment_plans.gateways.sandbox import SandboxGateway
from tests.scenarios.reading import (
    amounts,
    balance,
    consent_of,
    on_the_tenth,
    picked,
    states,
    status,
    upcoming,
)
from tests.scenarios.test_extra_payments import pay
from tests.support.shop import dated, path_of
from tests.support.stock import stored

NO_TOTAL = pytest.mark.parametrize("bounds", [{"total_count": 3}, {"end_date": "2027-03-10"}], ids=str)


def consent_again(shop, plan):
    shop.act(consent_of(shop, plan), "revoke")
    shop.authorize(plan["customer_id"])
    shop.act(shop.post(f"{path_of(plan)}/consents", customer_id=plan["customer_id"]), "accept")
    shop.act(plan, "activate")


def good_card(shop, plan):
    shop.add_instrument(plan["customer_id"], "tok_ok", default=True)


@NO_TOTAL
def test_a_price_rise_does_not_reach_a_pay_off_that_is_at_the_bank(shop, bounds):
    plan = shop.plan("tok_bank_ok", **bounds)
    pay(shop, plan)
    shop.advance_to("2027-01-02")
    shop.put(path_of(plan), recurring_amount_cents=1500)
    assert balance(shop, plan) == {"agreed": 3000, "open": 3000}
    shop.advance_to("2027-12-31")
    assert (amounts(shop.charged()), status(shop, plan)) == ([3000], "closed/completed")


@NO_TOTAL
def test_a_pay_off_that_is_declined_leaves_the_schedule_at_the_new_price(shop, bounds):
    plan = shop.plan("tok_bank_insufficient_funds", **bounds)
    pay(shop, plan)
    shop.advance_to("2027-01-02")
    shop.put(path_of(plan), recurring_amount_cents=1500)
    good_card(shop, plan)
    shop.advance_to("2027-12-31")
    assert shop.charged() == on_the_tenth(1500, 1500, 1500)


@pytest.mark.parametrize(
    ("bounds", "more", "expected"),
    [
        ({"total_count": 3}, {"total_count": 4, "recurring_amount_cents": 1500}, (None, None, None, 1500)),
        ({"end_date": "2027-03-10"}, {"end_date": "2027-04-10"}, (None, None, None, 1000)),
        ({"total_amount_cents": 3000}, {"total_amount_cents": 4500}, (1000, 500)),
    ],
    ids=["count", "end", "total"],
)
def test_a_bound_that_is_raised_after_a_pay_off_is_collected(shop, bounds, more, expected):
    plan = shop.act(shop.plan(**bounds), "suspend")
    pay(shop, plan, "external")
    shop.put(path_of(plan), **more)
    shop.act(plan, "resume")
    shop.advance_to("2027-12-31")
    assert (shop.charged(), status(shop, plan)) == (on_the_tenth(*expected), "closed/completed")


def test_a_total_that_is_raised_while_the_last_debit_is_pending_is_collected(shop):
    plan = shop.plan("tok_bank_ok", total_amount_cents=3000)
    pay(shop, plan, "external", amount_cents=1000)
    shop.advance_to("2027-02-11")
    shop.put(path_of(plan), total_amount_cents=5000)
    shop.advance_to("2027-12-31")
    assert shop.charged() == on_the_tenth(1000, 1000, 1000, 1000)
    assert balance(shop, plan) == {"agreed": 5000, "settled": 5000}


@pytest.mark.parametrize(
    ("bounds", "change"),
    [
        ({"total_amount_cents": 3000}, {"total_amount_cents": 1000}),
        ({"total_count": 3}, {"total_count": 2}),
        ({"total_count": 3}, {"recurring_amount_cents": 900}),
        ({"end_date": "2027-03-10"}, {"end_date": "2027-02-10"}),
    ],
    ids=["total", "count", "price", "end"],
)
def test_new_terms_cannot_call_for_less_than_a_pay_off_paid(shop, bounds, change):
    plan = shop.act(shop.plan(**bounds), "suspend")
    pay(shop, plan, "external")
    for path in (path_of(plan), f"{path_of(plan)}?preview=true"):
        assert shop.refused(422, "PUT", path, **change).keys() == change.keys()


def test_new_terms_cannot_call_for_less_than_one_of_several_payers_has_paid(shop):
    plan = shop.plan(total_count=3)
    pay(shop, plan, "external", amount_cents=2500, consent_id=shop.invite(plan)["id"])
    message = shop.refused(422, "PUT", path_of(plan), recurring_amount_cents=800)["recurring_amount_cents"]
    assert "100 more" in message


def test_a_skip_cannot_leave_less_to_pay_than_has_been_paid(shop):
    plan = shop.plan(end_date="2027-03-31")
    pay(shop, plan, "external", amount_cents=2500)
    [row] = upcoming(shop, plan)
    for path in (f"{path_of(row)}/skip", f"{path_of(row)}/skip?preview=true"):
        assert "500 (5.00 USD) more" in shop.refused(422, "POST", path)["id"]


def test_a_payment_cannot_be_moved_past_a_date_that_is_paid_ahead(shop):
    plan = shop.plan(end_date="2027-04-30")
    pay(shop, plan, "external", amount_cents=2000)
    last = upcoming(shop, plan)[-1]
    message = shop.refused(422, "PUT", path_of(last), date="2027-03-20")["date"]
    assert message == "Must be before 2027-03-10, whose payment is paid ahead."
    shop.put(path_of(last), date="2027-03-09")
    shop.advance_to("2027-12-31")
    assert shop.charged() == [("2027-01-10", 1000), ("2027-03-09", 1000)]
    assert balance(shop, plan) == {"agreed": 4000, "settled": 4000}


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ({"total_count": 3}, (None, 400, 1000, 1000)),
        ({"total_amount_cents": 3000}, (None, 400, 1000, 1000, 600)),
        ({"total_amount_cents": 3000, "total_count": 3}, (None, 400, 1000, 1600)),
        ({"end_date": "2027-03-10"}, (None, 1000, 1000, 400)),
    ],
    ids=["count", "total", "both", "end"],
)
def test_a_withdrawn_payment_keeps_its_own_amount(shop, bounds, expected):
    plan = shop.plan("tok_insufficient_funds", **bounds)
    shop.put(path_of(upcoming(shop, plan)[0]), amount_cents=400)
    shop.advance_to("2027-01-11")
    shop.act(plan, "deactivate")
    good_card(shop, plan)
    shop.act(plan, "activate")
    shop.advance_to("2027-12-31")
    assert shop.charged() == on_the_tenth(*expected)


@pytest.mark.parametrize(("edited", "expected"), [(None, (1000, 1500, 1500)), (700, (700, 1500, 1500))])
def test_a_new_price_does_not_reach_a_withdrawn_payment_and_an_edit_does(shop, edited, expected):
    plan = shop.plan("tok_insufficient_funds", total_count=3)
    shop.advance_to("2027-01-11")
    shop.act(plan, "deactivate")
    shop.put(path_of(plan), recurring_amount_cents=1500)
    shop.act(plan, "activate")
    if edited:
        shop.put(path_of(upcoming(shop, plan)[0]), amount_cents=edited)
    assert shop.schedule(plan) == on_the_tenth(None, *expected)


def test_a_payment_that_lapsed_does_not_count_toward_a_bound_given_later(shop):
    plan = shop.plan("tok_insufficient_funds")
    shop.advance_to("2027-01-11")
    shop.act(plan, "deactivate")
    shop.put(path_of(plan), total_amount_cents=3000)
    assert balance(shop, plan) == {"agreed": 3000, "to_come": 3000}


@pytest.mark.parametrize(
    ("bounds", "expected"), [({"total_count": 3}, [1000] * 3), ({}, [1000] * 4)], ids=["bounded", "open"]
)
def test_ending_a_consent_withdraws_a_debt_that_was_to_double_the_next_payment(shop, bounds, expected):
    plan = shop.plan("tok_insufficient_funds", failure_behaviour="double_up", **bounds)
    shop.advance_to("2027-01-11")
    good_card(shop, plan)
    consent_again(shop, plan)
    shop.advance_to("2027-05-31")
    assert shop.charged() == on_the_tenth(None, *expected)


def test_ending_a_consent_takes_an_open_doubled_payment_apart(shop):
    plan = shop.plan("tok_insufficient_funds", failure_behaviour="double_up", max_retries=1, total_count=3)
    shop.advance_to("2027-02-11")
    assert amounts(shop.tried()) == [1000, 2000]
    consent_again(shop, plan)
    assert shop.schedule(plan) == on_the_tenth(None, None, 1000, 1000, 1000)


def test_a_declined_debit_that_is_partly_covered_is_canceled_and_its_rest_is_a_new_payment(shop):
    plan = shop.plan("tok_bank_insufficient_funds", total_count=1)
    shop.advance_to("2027-01-15")
    body = {"method": "external", "amount_cents": 500}
    preview = shop.post(f"{path_of(plan)}/payments?preview=true", **body)
    pay(shop, plan, **body)
    assert picked(shop.payments(plan)[0], "state", "state_reason") == ("canceled", "covered_by_extra_payment")
    assert dated(preview["data"]) == shop.schedule(plan) == on_the_tenth(None, 500)
    shop.advance_to("2027-02-10")
    assert len({charge["payment_intent_id"] for charge in shop.ledger()}) == len(shop.ledger()) == 2


def test_a_disputed_debit_that_is_partly_covered_does_not_come_back_as_a_new_payment(shop):
    plan = shop.plan("tok_bank_unauthorized", total_count=2)
    shop.advance_to("2027-01-31")
    pay(shop, plan, "external", amount_cents=1500)
    assert picked(shop.payments(plan)[0], "state", "owed_cents") == ("returned", 500)


@pytest.mark.parametrize("method", ["charge", "external"])
def test_the_preview_of_a_pay_off_shows_the_fee_that_is_still_charged(shop, method):
    plan = shop.plan(
        "tok_insufficient_funds", total_count=3, setup_fee_cents=333, failure_behaviour="double_up"
    )
    shop.advance_to("2027-01-02")
    good_card(shop, plan)
    preview = shop.post(f"{path_of(plan)}/payments?preview=true", method=method)
    pay(shop, plan, method)
    shop.advance_to("2027-12-31")
    assert dated(preview["data"]) == shop.charged()[-1:] == on_the_tenth(333)
    assert status(shop, plan) == "closed/completed"


def test_dates_that_a_pause_takes_show_as_overpaid_which_a_refund_lowers(shop):
    plan = shop.plan(end_date="2027-03-31")
    payment = pay(shop, plan, amount_cents=2500)
    shop.run()
    shop.act(plan, "suspend")
    shop.advance_to("2027-01-11")
    assert picked(shop.fresh(plan), "overpaid_cents", "remaining_cents") == (500, 0)
    shop.advance_to("2027-02-20")
    shop.act(plan, "resume")
    shop.advance_to("2027-12-31")
    assert (status(shop, plan), shop.events(plan).count("payment_plan.overpaid")) == ("closed/completed", 2)
    assert balance(shop, plan) == {"agreed": 1000, "settled": 2500, "overpaid": 1500}
    shop.act(payment, "refund", amount_cents=600)
    assert shop.fresh(plan)["overpaid_cents"] == 900
    shop.act(payment, "refund", amount_cents=1000)
    assert (balance(shop, plan), status(shop, plan)) == (
        {"agreed": 1000, "settled": 1000},
        "closed/completed",
    )


def test_a_pause_takes_nothing_from_a_pay_off(shop):
    plan = shop.act(shop.plan(end_date="2027-03-31"), "suspend")
    pay(shop, plan, "external")
    shop.advance_to("2027-02-20")
    shop.act(plan, "resume")
    assert (balance(shop, plan), status(shop, plan)) == (
        {"agreed": 3000, "settled": 3000},
        "closed/completed",
    )


def test_the_dates_of_a_booked_pause_are_owed_after_a_pay_off_if_it_is_called_off(shop):
    plan = shop.act(shop.plan(end_date="2027-03-31"), "suspend", on="2027-02-01", resume_on="2027-03-01")
    assert pay(shop, plan, "external")["amount_cents"] == 2000
    shop.put(path_of(plan), recurring_amount_cents=1500)
    shop.call("DELETE", f"{path_of(plan)}/status_change")
    shop.advance_to("2027-12-31")
    assert (shop.charged(), status(shop, plan)) == (on_the_tenth(None, 1500), "closed/completed")


def test_a_request_that_would_unbalance_an_account_is_refused_and_a_stop_is_not(shop, logs, monkeypatch):
    logs.errors_expected = True
    plan = shop.plan("tok_insufficient_funds", total_count=3)
    shop.advance_to("2027-01-10")
    monkeypatch.setattr("payment_plans.domain.accounts.account.Account.count_closed", lambda *_: None)
    assert (
        "out of balance" in shop.refused(409, "POST", f"{path_of(shop.payments(plan)[0])}/mark_paid")["state"]
    )
    assert (states(shop, plan), shop.every("/journal_entries")) == (["retrying"], [])

    monkeypatch.setattr(Schedule, "put_back", lambda schedule, progress, *_: progress)
    shop.act(plan, "deactivate")
    assert (states(shop, plan), balance(shop, plan)["difference"]) == (["canceled"], 1000)
    assert [(log.message, log.difference_cents) for log in logs.errors] == [
        ("Account does not balance", 1000)
    ] * 2


def test_a_settlement_that_unbalances_an_account_commits_and_raises_the_alarm(shop, logs, monkeypatch):
    logs.errors_expected = True
    plan, charge = shop.plan(total_count=2), SandboxGateway.charge
    with monkeypatch.context() as faulty:
        faulty.setattr(SandboxGateway, "charge", lambda g, asked: charge(g, replace(asked, amount_cents=900)))
        shop.advance_to("2027-01-10")
    assert balance(shop, plan) == {"agreed": 2000, "settled": 900, "to_come": 1000, "difference": 100}
    shop.advance_to("2027-02-10")
    assert (amounts(shop.charged()), [log.difference_cents for log in logs.errors]) == ([900, 1000], [100])


def test_a_second_pay_off_that_is_declined_leaves_the_first_at_its_price(shop):
    plan = shop.act(shop.plan("tok_bank_insufficient_funds", total_count=3), "suspend")
    pay(shop, plan, "external")
    shop.put(path_of(plan), total_count=5)
    shop.act(plan, "resume")
    assert pay(shop, plan)["amount_cents"] == 2000
    shop.advance_to("2027-01-06")
    shop.put(path_of(plan), recurring_amount_cents=1500)
    assert balance(shop, plan) == {"agreed": 6000, "settled": 3000, "to_come": 3000}


@pytest.mark.parametrize(
    ("bounds", "overpaid"),
    [({"ends_after": {"unit": "month", "count": 3}}, 0), ({"total_count": 3, "end_date": "2028-12-31"}, 500)],
    ids=["a period that never began", "a far end"],
)
def test_a_stopped_payer_who_paid_ahead_is_looked_at_only_when_they_become_overpaid(shop, bounds, overpaid):
    plan = shop.plan(**bounds)
    pay(shop, plan, "external", amount_cents=500)
    stopped = shop.act(plan, "deactivate")
    rows = stored(shop)
    shop.advance_to("2028-12-10")
    assert stored(shop) == rows
    shop.advance_to("2028-12-11")
    assert (stopped["overpaid_cents"], shop.fresh(plan)["overpaid_cents"]) == (0, overpaid)


def test_a_payment_cannot_be_moved_onto_a_date_that_was_paid_off(shop):
    plan = shop.plan(end_date="2027-03-10", activate=False)
    pay(shop, plan, "external")
    shop.put(path_of(plan), end_date="2027-04-10")
    [row] = upcoming(shop, plan)
    assert shop.refused(422, "PUT", path_of(row), date="2027-03-05") == {"date": "That date is paid ahead."}


def test_the_dates_of_a_pay_off_going_by_hold_up_no_later_change(shop):
    plan = shop.plan(end_date="2027-03-10")
    shop.advance_to("2027-01-10")
    pay(shop, plan, "external")
    shop.advance_to("2027-03-20")
    shop.act(shop.payments(plan)[0], "refund", amount_cents=170, owed_again=True)
    shop.put(path_of(plan), end_date="2027-05-10")
    shop.put(path_of(plan), end_date="2027-04-10")
    assert pay(shop, plan)["amount_cents"] == 1170
    shop.run()
    assert (amounts(shop.charged()), status(shop, plan)) == ([1000, 1170], "closed/completed")


@pytest.mark.parametrize("ending", ["resume", "close"])
def test_dates_that_a_pause_took_do_not_come_back_when_the_plan_or_the_consent_ends(shop, ending):
    plan = shop.act(shop.plan(end_date="2027-03-31"), "suspend")
    pay(shop, plan, "external", amount_cents=1500)
    shop.advance_to("2027-02-20")
    shop.act(plan, ending)
    shop.advance_to("2027-05-01")
    shop.act(consent_of(shop, plan), "cancel")
    assert balance(shop, plan) == {"agreed": 1000, "settled": 1500, "overpaid": 500}


def test_a_date_that_a_moved_payment_has_passed_is_not_billed_when_a_pause_takes_that_payment(shop):
    plan = shop.plan(total_count=1)
    shop.put(path_of(upcoming(shop, plan)[0]), date="2027-02-20")
    shop.act(plan, "suspend", on="2027-02-15", resume_on="2027-03-01")
    shown = shop.schedule(plan)
    shop.advance_to("2027-12-31")
    assert shown == shop.charged() == on_the_tenth(None, None, 1000)


def test_a_balloon_that_was_withdrawn_and_billed_again_is_not_billed_a_third_time(shop):
    plan = shop.plan("tok_insufficient_funds", total_amount_cents=9000, total_count=1)
    shop.advance_to("2027-01-10")
    shop.act(shop.act(plan, "deactivate"), "activate")
    shop.advance_to("2027-02-10")
    assert amounts(shop.tried()) == [9000, 9000]
    shop.put(path_of(plan), total_amount_cents=None, total_count=3)
    assert amounts(shop.schedule(plan)) == [1000, 1000]


@pytest.mark.parametrize(
    ("bound", "later"),
    [({"end_date": "2027-01-11"}, {"end_date": "2027-01-12"}), ({"total_count": 2}, {"total_count": 3})],
)
def test_a_declined_extra_payment_leaves_an_earlier_pay_off_alone(shop, bound, later):
    plan = shop.plan("tok_bank_insufficient_funds", frequency_type="daily", **bound)
    shop.act(plan, "revert")
    pay(shop, plan, "external")
    shop.put(path_of(plan), recurring_amount_cents=1200, **later)
    shop.act(plan, "activate")
    shop.advance_to("2027-01-11")
    pay(shop, plan, amount_cents=123)
    shop.advance_to("2027-01-16")
    assert picked(balance(shop, plan), "agreed", "settled") == (3200, 2000)


def test_skipping_a_payment_that_was_moved_past_a_date_does_not_bring_that_date_back(shop):
    plan = shop.plan(total_count=1)
    payment = shop.put(path_of(upcoming(shop, plan)[0]), date="2027-02-20")
    shop.put(path_of(plan), total_count=2)
    shop.act(payment, "skip")
    shop.advance_to("2027-12-31")
    assert shop.charged() == on_the_tenth(None, None, 1000, 1000)
