from tests.reports.reading import ask, rows, totals
from tests.support.shop import path_of


def test_it_covers_twelve_calendar_months_from_this_one_unless_told(shop):
    shop.plan(start_date="2027-01-31")
    assert totals(shop, "forecast") == {f"USD 2027-{month:02d}": {"amount": 1000} for month in range(1, 13)}
    assert list(totals(shop, "forecast", months=1)) == ["USD 2027-01"]
    shop.advance_to("2027-01-31")
    report = ask(shop, "forecast", months=2)
    assert (report["from"], report["to"], report["months"]) == ("2027-01-31", "2027-02-28", 2)
    assert rows(shop, report, "date", "amount") == [("2027-02-28", "10.00")]


def test_each_payer_of_a_shared_plan_counts_once_with_their_own_schedule(shop):
    plan = shop.open_plan(total_count=3)
    ahead, again, gone = (shop.invite(plan) for _ in range(3))
    shop.invite(plan, accept=False)
    shop.act(plan, "activate")
    shop.act(plan, "payments", method="external", amount_cents=1500, consent_id=ahead["id"])
    shop.act(gone, "revoke")
    shop.act(again, "revoke")
    shop.act(shop.post(f"{path_of(plan)}/consents", customer_id=again["customer_id"]), "accept")
    assert totals(shop, "forecast") == {
        "USD 2027-01": {"amount": 2000},
        "USD 2027-02": {"amount": 1500},
        "USD 2027-03": {"amount": 1000},
    }


def test_a_plan_that_bills_only_if_someone_acts_is_left_out(shop):
    shop.plan(activate=False)
    for action in ("suspend", "close"):
        shop.act(shop.plan(), action)
    shop.plan("tok_stolen_card")
    shop.advance_to("2027-01-11")
    assert totals(shop, "forecast") == {}


def test_it_says_how_much_will_wait_for_the_payer(shop):
    plan = shop.open_plan(total_count=1)
    shop.invite(plan)
    shop.invite(plan, limit_cents=999)
    shop.invite(plan, token=None)
    shop.act(plan, "activate")
    assert totals(shop, "forecast") == {"USD 2027-01": {"amount": 3000, "needs_payer": 2000}}
    assert rows(shop, ask(shop, "forecast"), "waits_for") == [("no_instrument",), ("not_authorized",), ("",)]


def test_a_booked_retry_is_shown_beside_the_schedule(shop):
    shop.plan("tok_declines_twice", total_count=2, failed_payment_fee_cents=25)
    shop.advance_to("2027-01-10")
    assert totals(shop, "forecast") == {"USD 2027-01": {"open": 1025}, "USD 2027-02": {"amount": 1000}}
    assert rows(shop, ask(shop, "forecast"), "date", "status")[0] == ("2027-01-13", "open")


def test_what_billing_is_behind_with_comes_this_month(shop):
    shop.plan(total_count=3)
    shop.jump_to("2027-02-20")
    assert totals(shop, "forecast") == {"USD 2027-02": {"amount": 2000}, "USD 2027-03": {"amount": 1000}}
