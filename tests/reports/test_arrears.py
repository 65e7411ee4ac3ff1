import pytest

from tests.reports.reading import ask, rows, totals


@pytest.mark.parametrize(
    ("today", "figure"),
    [
        ("2027-02-09", "days_0_30"),
        ("2027-02-10", "days_31_60"),
        ("2027-03-11", "days_31_60"),
        ("2027-03-12", "days_61_90"),
        ("2027-04-10", "days_61_90"),
        ("2027-04-11", "days_over_90"),
    ],
)
def test_a_debt_ages_from_its_own_date(shop, today, figure):
    shop.plan("tok_insufficient_funds")
    shop.advance_to(today)
    assert totals(shop, "arrears") == {"USD": {figure: 1000}}


def test_it_lists_what_failed_was_returned_or_waits_for_the_payer(shop):
    shop.plan("tok_stolen_card", recurring_amount_cents=100)
    shop.plan("tok_bank_returned", recurring_amount_cents=200, currency="EUR")
    shared = shop.open_plan(recurring_amount_cents=400, start_date="2027-01-12")
    shop.invite(shared, limit_cents=1)
    shop.act(shared, "activate")
    shop.advance_to("2027-01-30")
    assert sorted(rows(shop, ask(shop, "arrears"), "owed", "days_overdue", "state", "reason")) == [
        ("1.00", "20", "failed", "stolen_card"),
        ("2.00", "20", "returned", "insufficient_funds"),
        ("4.00", "18", "requires_approval", "not_authorized"),
    ]
    assert totals(shop, "arrears") == {"EUR": {"days_0_30": 200}, "USD": {"days_0_30": 500}}


def test_what_nobody_owes_or_is_still_being_collected_is_left_out(shop):
    shop.plan()
    shop.plan("tok_bank_ok")
    shop.plan("tok_insufficient_funds", failure_behaviour="do_nothing")
    paid_at_the_desk, offered = shop.plan("tok_stolen_card"), shop.plan(total_count=3)
    shop.advance_to("2027-01-11")
    shop.act(shop.payments(paid_at_the_desk)[0], "mark_paid")
    shop.authorize(offered["customer_id"], enabled=False)
    shop.act(offered, "payments", method="charge", amount_cents=500)
    shop.run()
    assert len(shop.every("/payment_intents", state="requires_approval")) == 1
    assert totals(shop, "arrears") == {}


def test_with_what_is_being_retried_it_comes_to_what_the_statements_call_overdue(shop):
    plans = [shop.plan("tok_declines_twice"), shop.plan("tok_stolen_card", recurring_amount_cents=200)]
    shop.advance_to("2027-01-11")
    assert totals(shop, "arrears") == {"USD": {"days_0_30": 200, "retrying": 1000}}
    statements = [shop.get(f"/customers/{plan['customer_id']}/statement") for plan in plans]
    assert [statement["totals"][0]["overdue_cents"] for statement in statements] == [1000, 200]


def test_only_the_part_that_is_owed_again_counts(shop):
    plan = shop.plan()
    shop.advance_to("2027-01-11")
    shop.act(shop.payments(plan)[0], "refund", amount_cents=400, owed_again=True)
    assert totals(shop, "arrears") == {"USD": {"days_0_30": 400}}


def test_a_payment_that_waits_out_its_notice_period_is_not_late_but_still_to_come(shop):
    shop.put("/settings", enforce_notice=True)
    plan = shop.plan(start_date="2027-02-10", total_count=1)
    shop.put(f"/payment_plans/{plan['id']}", setup_fee_cents=500)
    shop.advance_to("2027-01-03")
    assert shop.payments(plan)[0]["state_reason"] == "notice_period"
    assert shop.get(f"/customers/{plan['customer_id']}/statement")["totals"][0]["overdue_cents"] == 0
    assert totals(shop, "arrears") == {}
    foreseen = rows(shop, ask(shop, "forecast"), "date", "status")
    shop.advance_to("2027-02-28")
    assert foreseen == [("2027-01-11", "open"), ("2027-02-10", "scheduled")]
    assert shop.charged() == [("2027-01-11", 500), ("2027-02-10", 1000)]
