"""For an invited payer, anything larger or earlier than they accepted needs their word."""

import pytest

from tests.scenarios.reading import amounts, picked, states
from tests.support.shop import path_of

PAID, WAITS = "succeeded", "requires_approval"

# The terms accepted, the change, and the payments up to 2027-02-28.
CHANGES = {
    "a higher amount": ({}, {"recurring_amount_cents": 1001}, [WAITS, WAITS]),
    "a lower amount": ({}, {"recurring_amount_cents": 999}, [PAID, PAID]),
    "a higher first amount": ({}, {"first_amount_cents": 1001}, [WAITS, PAID]),
    "a first amount taken away": ({"first_amount_cents": 1}, {"first_amount_cents": None}, [WAITS, PAID]),
    "a new setup fee": ({}, {"setup_fee_cents": 1}, [WAITS, PAID, PAID]),
    "a higher count": ({"total_count": 1}, {"total_count": 2}, [PAID, WAITS]),
    "a higher total": ({"total_amount_cents": 1500}, {"total_amount_cents": 1501}, [PAID, WAITS]),
    "a later end": ({"end_date": "2027-01-31"}, {"end_date": "2027-02-28"}, [PAID, WAITS]),
    "an end taken away": ({"total_count": 1}, {"until_further_notice": True}, [PAID, WAITS]),
    "an end that makes a balloon": ({"total_amount_cents": 5000}, {"end_date": "2027-02-10"}, [PAID, WAITS]),
    "a lower amount that grows the balloon": (
        {"total_amount_cents": 5000, "total_count": 2},
        {"recurring_amount_cents": 500},
        [PAID, WAITS],
    ),
    "an earlier first date": ({}, {"first_date": "2027-01-05"}, [WAITS, PAID]),
    "a later start": ({}, {"start_date": "2027-01-20"}, [PAID, PAID]),
    "an earlier start": ({}, {"start_date": "2027-01-05"}, [WAITS, WAITS]),
    "a zone that is a day ahead": ({}, {"time_zone": "Pacific/Auckland"}, [WAITS, WAITS]),
    "another time of the same day": ({}, {"charge_time": "01:00"}, [PAID, PAID]),
    "another currency": ({}, {"currency": "EUR"}, [WAITS, WAITS]),
    "a new name": ({}, {"name": "Renamed"}, [PAID, PAID]),
}


def changed_after_acceptance(shop, accepted, change, token="tok_ok"):
    plan = shop.open_plan(**accepted)
    consent = shop.invite(plan, token)
    plan = shop.put(path_of(plan), **change)
    shop.authorize(consent["customer_id"], currency=plan["currency"])
    return shop.act(plan, "activate"), consent


@pytest.mark.parametrize("case", CHANGES)
def test_a_change_is_charged_unasked_only_within_the_accepted_terms(shop, case):
    accepted, change, expected = CHANGES[case]
    plan, _ = changed_after_acceptance(shop, accepted, change)
    shop.advance_to("2027-02-28")
    assert states(shop, plan) == expected
    assert len(shop.ledger()) == expected.count(PAID)


def test_an_approval_covers_one_larger_payment_and_a_new_acceptance_covers_all(shop):
    plan, consent = changed_after_acceptance(shop, {}, {"recurring_amount_cents": 1500})
    shop.advance_to("2027-01-10")
    [payment] = shop.payments(plan)
    assert picked(payment, "state", "state_reason") == (WAITS, "beyond_accepted_terms")
    shop.act(payment, "approve")
    shop.advance_to("2027-02-12")
    assert states(shop, plan) == [PAID, WAITS]

    acceptances = shop.act(consent, "accept")["acceptances"]
    assert [acceptance["terms"]["recurring_amount_cents"] for acceptance in acceptances] == [1000, 1500]
    shop.advance_to("2027-03-10")
    assert shop.charged() == [("2027-01-10", 1500), ("2027-02-12", 1500), ("2027-03-10", 1500)]


def test_accepting_lower_terms_does_not_cover_a_larger_payment_that_waits(shop):
    plan, consent = changed_after_acceptance(shop, {}, {"recurring_amount_cents": 5000})
    shop.advance_to("2027-01-10")
    shop.put(path_of(plan), recurring_amount_cents=1200)
    shop.act(consent, "accept")
    shop.advance_to("2027-02-10")
    assert (states(shop, plan), amounts(shop.charged())) == ([WAITS, PAID], [1200])


def test_a_raise_asks_only_those_who_accepted_before_it(shop):
    plan = shop.plan()
    before = shop.invite(plan)
    shop.put(path_of(plan), recurring_amount_cents=1500)
    after = shop.invite(plan)
    shop.advance_to("2027-01-10")
    assert (states(shop, before), states(shop, after)) == ([WAITS], [PAID])
    assert amounts(shop.charged()) == [1500, 1500]


def test_harsher_retry_terms_do_not_reach_a_payer_who_accepted_gentler_ones(shop):
    harsher = {"failed_payment_fee_cents": 500, "retry_interval_days": 1, "max_retries": 5}
    changed_after_acceptance(shop, {"max_retries": 1}, harsher, "tok_insufficient_funds")
    shop.advance_to("2027-01-31")
    assert shop.tried() == [("2027-01-10", 1000, "declined"), ("2027-01-13", 1000, "declined")]


def test_doubling_up_needs_approval_if_it_was_not_accepted(shop):
    plan, _ = changed_after_acceptance(shop, {}, {"failure_behaviour": "double_up"}, "tok_insufficient_funds")
    shop.advance_to("2027-02-28")
    assert (states(shop, plan), amounts(shop.tried())) == (["failed", WAITS], [1000])


def edit_next(shop, plan, cents):
    shop.put(path_of(shop.get(f"{path_of(plan)}/schedule")["data"][0]), amount_cents=cents)


def approved_and_declined(shop, consent, payment):
    shop.add_instrument(consent["customer_id"], "tok_insufficient_funds", default=True)
    shop.act(payment, "approve")
    shop.advance_to("2027-02-11")
    shop.add_instrument(consent["customer_id"], "tok_ok", default=True)


@pytest.mark.parametrize(
    ("bound", "before", "after"), [("total_amount_cents", 1000, 2000), ("total_count", 1, 2)]
)
@pytest.mark.parametrize("accepts", [False, True])
def test_a_debt_beyond_the_accepted_terms_is_still_beyond_them_at_the_end(
    shop, bound, before, after, accepts
):
    terms = {bound: before, "failure_behaviour": "new_at_end"}
    plan, consent = changed_after_acceptance(shop, terms, {bound: after})
    shop.advance_to("2027-02-10")
    approved_and_declined(shop, consent, shop.payments(plan)[1])
    if accepts:
        shop.act(consent, "accept")
    shop.advance_to("2027-03-10")
    assert states(shop, plan) == [PAID, "failed", PAID if accepts else WAITS]


def test_an_agreed_debt_is_charged_at_the_end_though_one_beyond_the_terms_follows_it(shop):
    terms = {"total_count": 1, "failure_behaviour": "new_at_end"}
    plan, consent = changed_after_acceptance(shop, terms, {"total_count": 2}, "tok_insufficient_funds")
    shop.advance_to("2027-02-10")
    approved_and_declined(shop, consent, shop.payments(plan)[1])
    shop.advance_to("2027-04-10")
    assert states(shop, plan) == ["failed", "failed", PAID, WAITS]


def test_an_approved_amount_does_not_join_the_next_payment_unasked(shop):
    plan, consent = changed_after_acceptance(shop, {"failure_behaviour": "double_up"}, {"name": "Renamed"})
    shop.advance_to("2027-01-10")
    edit_next(shop, plan, 5000)
    shop.advance_to("2027-02-10")
    approved_and_declined(shop, consent, shop.payments(plan)[1])
    shop.advance_to("2027-04-10")
    assert states(shop, plan) == [PAID, "failed", WAITS, PAID]


def test_an_approved_amount_does_not_join_an_open_payment_unasked(shop):
    terms = {"failure_behaviour": "double_up"}
    plan, consent = changed_after_acceptance(shop, terms, {"first_amount_cents": 5000})
    shop.authorize(consent["customer_id"], limit_cents=1)
    shop.advance_to("2027-02-10")
    approved_and_declined(shop, consent, shop.payments(plan)[0])
    shop.authorize(consent["customer_id"])
    shop.advance_to("2027-02-12")
    assert (states(shop, plan), shop.charged()) == (["failed", WAITS], [])


def test_withdrawing_a_payment_that_waits_does_not_make_it_agreed(shop):
    plan, _ = changed_after_acceptance(shop, {"end_date": "2027-01-31"}, {"end_date": "2027-02-28"})
    shop.advance_to("2027-02-10")
    shop.act(plan, "deactivate")
    shop.act(plan, "activate")
    shop.advance_to("2027-03-10")
    assert states(shop, plan) == [PAID, "canceled", WAITS]


@pytest.mark.parametrize(("total", "rest"), [(2000, PAID), (2300, WAITS)])
def test_the_rest_of_a_lowered_last_payment_is_held_to_the_accepted_total(shop, total, rest):
    terms = {"total_amount_cents": 2000, "total_count": 2}
    plan, _ = changed_after_acceptance(shop, terms, {"total_amount_cents": total, "max_retries": 1})
    shop.advance_to("2027-01-10")
    edit_next(shop, plan, 600)
    shop.advance_to("2027-03-10")
    assert states(shop, plan) == [PAID, PAID, rest]
