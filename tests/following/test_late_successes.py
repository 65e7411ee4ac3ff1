"""An attempt that failed, and then succeeds at the gateway."""

import pytest

from payment_plans.domain.accounts.charge import Outcome, Remedy
from tests.scenarios.reading import amounts, balance, journal, picked, status
from tests.support.shop import path_of

POOR = "tok_insufficient_funds"


def with_a_good_card(shop, plan):
    shop.add_instrument(plan["customer_id"], "tok_ok", default=True)


def test_it_is_found_before_the_retry_is_sent(shop, books, first):
    plan, payment = first(POOR, total_count=1, failed_payment_fee_cents=50)
    books.succeed(payment, sync=False)
    shop.advance_to("2027-01-31")
    assert [picked(a, "amount_cents", "outcome") for a in shop.fresh(payment)["attempts"]] == [
        (1000, "succeeded")
    ]
    assert (len(shop.ledger()), status(shop, plan)) == (1, "closed/completed")
    assert journal(shop) == [("2027-01-13", "collected", 1000)]


def test_it_lifts_the_suspension_that_it_caused(shop, books, first):
    plan, payment = first(POOR, failure_behaviour="stop")
    assert (books.succeed(payment)["state"], status(shop, plan)) == ("succeeded", "active")


@pytest.mark.parametrize("bound", [{}, {"total_count": 3}, {"total_amount_cents": 3000}])
def test_a_debt_paid_twice_is_overpaid_until_it_is_refunded(shop, books, first, bound):
    plan, payment = first(POOR, **bound)
    with_a_good_card(shop, plan)
    shop.advance_to("2027-01-13")
    assert books.succeed(payment, 0)["collected_cents"] == 2000
    assert (shop.fresh(plan)["overpaid_cents"], shop.events(plan)[-1]) == (1000, "payment_plan.overpaid")
    shop.advance_to("2027-03-10")
    assert (amounts(shop.charged(plan)), shop.fresh(plan)["overpaid_cents"]) == ([1000] * 3, 1000)
    shop.act(payment, "refund")
    assert picked(shop.fresh(plan), "overpaid_cents", "refunded_cents") == (0, 1000)
    assert balance(shop, plan)["settled"] == 3000


@pytest.mark.parametrize("which", [0, 1])
def test_the_return_of_either_of_two_charges_leaves_nothing_owed(shop, books, first, which):
    plan, payment = first(POOR, total_count=2)
    with_a_good_card(shop, plan)
    shop.advance_to("2027-01-13")
    books.succeed(payment, 0)
    returned = books.say(payment, which, outcome=Outcome.RETURNED, code="insufficient_funds")
    assert (picked(returned, "state", "collected_cents"), status(shop, plan)) == (
        ("succeeded", 1000),
        "active",
    )
    assert balance(shop, plan) == {"agreed": 2000, "settled": 1000, "to_come": 1000}


@pytest.mark.parametrize("action", ["mark_paid", "cancel"])
def test_after_a_debt_was_closed_by_hand_it_is_overpaid(shop, books, first, action):
    plan, payment = first(POOR, total_count=1)
    shop.act(payment, action)
    books.succeed(payment)
    assert balance(shop, plan)["overpaid"] == 1000
    shop.act(payment, "reverse")
    assert (shop.fresh(payment)["state_reason"], balance(shop, plan)) == (
        "collected",
        {"agreed": 1000, "settled": 1000},
    )


@pytest.mark.parametrize("behaviour", ["new_at_end", "double_up"])
@pytest.mark.parametrize("learnt_on", ["2027-01-11", "2027-02-11"])
def test_a_debt_that_was_given_another_date_is_paid_once_or_shown(shop, books, first, behaviour, learnt_on):
    plan, payment = first(POOR, total_count=3, failure_behaviour=behaviour)
    with_a_good_card(shop, plan)
    shop.advance_to(learnt_on)
    books.succeed(payment)
    shop.advance_to("2027-06-30")
    twice = 1000 * ((behaviour, learnt_on) == ("double_up", "2027-02-11"))
    assert picked(shop.fresh(plan), "collected_cents", "overpaid_cents") == (3000 + twice, twice)
    assert status(shop, plan) == "closed/completed"


def test_one_that_a_stop_had_withdrawn_counts_toward_the_total(shop, books, first):
    plan, payment = first(POOR, total_count=3)
    shop.act(plan, "deactivate")
    books.succeed(payment)
    with_a_good_card(shop, plan)
    shop.act(plan, "activate")
    shop.advance_to("2027-06-30")
    assert (balance(shop, plan), status(shop, plan)) == (
        {"agreed": 3000, "settled": 3000},
        "closed/completed",
    )


def test_a_pay_off_that_succeeds_late_ends_the_plan(shop, books):
    plan = shop.plan(POOR, total_count=3)
    extra = shop.post(f"{path_of(plan)}/payments", method="charge")
    shop.run()
    assert books.succeed(extra)["state"] == "succeeded"
    assert (balance(shop, plan), status(shop, plan)) == (
        {"agreed": 3000, "settled": 3000},
        "closed/completed",
    )


@pytest.mark.parametrize(("token", "overpaid"), [("tok_bank_ok", 1000), ("tok_bank_insufficient_funds", 0)])
def test_while_a_retry_is_at_the_bank_that_retry_decides(shop, books, first, token, overpaid):
    plan, payment = first(POOR, total_count=1)
    shop.add_instrument(plan["customer_id"], token, default=True)
    shop.advance_to("2027-01-14")
    assert books.succeed(payment, 0)["state"] == "processing"
    shop.advance_to("2027-02-28")
    assert (shop.fresh(plan)["overpaid_cents"], status(shop, plan)) == (overpaid, "closed/completed")
    assert len(shop.ledger()) == 2


@pytest.mark.parametrize(("outcome", "charges"), [(Outcome.SUCCEEDED, 1), (Outcome.DECLINED, 2)])
def test_our_retry_waits_for_one_that_the_gateway_is_making(shop, books, first, outcome, charges):
    plan, payment = first(POOR, total_count=1)
    with_a_good_card(shop, plan)
    books.say(payment, outcome=Outcome.PENDING, sync=False)
    shop.advance_to("2027-01-14")
    assert len(shop.ledger()) == 1
    books.say(payment, outcome=outcome, sync=False)
    shop.advance_to("2027-01-16")
    assert (len(shop.ledger()), shop.fresh(plan)["collected_cents"]) == (charges, 1000)


def test_advice_about_one_payment_stops_only_that_payment_on_that_card(shop, books, first):
    books.of_all = {"remedy": Remedy.ANOTHER_INSTRUMENT}
    plan, payment = first(POOR)
    books.of_all = {}
    [card] = shop.every(f"/customers/{plan['customer_id']}/payment_instruments")
    assert (card["usable"], status(shop, plan)) == (True, "suspended/payment_failed")
    assert "another instrument" in str(shop.refused(409, "POST", f"{path_of(payment)}/retry"))
    shop.act(plan, "resume")
    shop.advance_to("2027-01-20")
    assert len(shop.ledger()) == 1
    with_a_good_card(shop, plan)
    shop.run()
    assert shop.fresh(payment)["state"] == "succeeded"


def test_it_lifts_the_suspension_when_a_retry_by_hand_finds_it(shop, books, first):
    plan, payment = first("tok_insufficient_funds", total_count=3, failure_behaviour="stop")
    books.succeed(payment, sync=False)
    shop.act(payment, "retry")
    shop.advance_to("2027-01-11")
    assert (status(shop, plan), len(shop.ledger())) == ("active", 1)


def test_it_lifts_the_suspension_of_a_cardholder_who_never_answered(shop, books, first):
    plan, payment = first("tok_authentication_required", total_count=3)
    shop.advance_to("2027-01-26")
    assert status(shop, plan) == "suspended/payment_failed"
    books.succeed(payment, remedy=None)
    assert status(shop, plan) == "active"


def test_a_pay_off_that_succeeds_after_another_payment_pays_what_is_left(shop, books):
    plan = shop.plan(POOR, total_count=3)
    extra = shop.post(f"{path_of(plan)}/payments", method="charge")
    shop.run()
    with_a_good_card(shop, plan)
    shop.advance_to("2027-01-11")
    assert books.succeed(extra)["state"] == "succeeded"
    assert (balance(shop, plan), status(shop, plan)) == (
        {"agreed": 3000, "settled": 4000, "overpaid": 1000},
        "closed/completed",
    )
    assert books.say(extra, outcome=Outcome.RETURNED, code="insufficient_funds")["owed_cents"] == 2000


@pytest.mark.parametrize("behaviour", ["new_at_end", "double_up"])
def test_a_debt_that_is_at_the_bank_under_another_payment_is_not_asked_for_again(
    shop, books, first, behaviour
):
    count = 1 + (behaviour == "double_up")
    plan, payment = first(POOR, total_count=count, failure_behaviour=behaviour)
    shop.add_instrument(plan["customer_id"], "tok_bank_insufficient_funds", default=True)
    shop.advance_to("2027-02-11")
    assert books.succeed(payment)["state"] == "succeeded"
    with_a_good_card(shop, plan)
    shop.advance_to("2027-06-30")
    assert picked(shop.fresh(plan), "collected_cents", "overpaid_cents") == (1000 * count, 0)
    assert status(shop, plan) == "closed/completed"


def test_a_debt_that_was_put_off_and_partly_paid_ahead_takes_only_the_rest(shop, books, first):
    plan, payment = first(POOR, total_count=1, failure_behaviour="new_at_end")
    shop.post(f"{path_of(plan)}/payments", method="external", amount_cents=600)
    books.succeed(payment)
    assert (balance(shop, plan), status(shop, plan)) == (
        {"agreed": 1000, "settled": 1600, "overpaid": 600},
        "closed/completed",
    )


def test_a_setup_fee_that_was_withdrawn_and_billed_again_is_paid_once(shop, books):
    plan = shop.plan(POOR, total_count=1, setup_fee_cents=500)
    shop.run()
    for action in ("deactivate", "activate"):
        shop.act(plan, action)
    shop.run()
    withdrawn, again = shop.payments(plan)
    books.succeed(withdrawn)
    assert (shop.fresh(again)["owed"], shop.fresh(plan)["overpaid_cents"]) == (False, 0)


def test_a_returned_retry_fee_uses_up_nothing_that_was_paid_twice(shop, books, first):
    plan, payment = first("tok_declines_twice", total_count=1, failed_payment_fee_cents=50)
    shop.advance_to("2027-01-20")
    for attempt in (0, 1):
        books.succeed(payment, attempt)
    books.say(payment, 2, outcome=Outcome.RETURNED, code="insufficient_funds")
    assert balance(shop, plan) == {"agreed": 1000, "settled": 2000, "overpaid": 1000}
