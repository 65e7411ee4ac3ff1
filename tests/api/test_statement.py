"""A customer's statement, and payments by their date."""

from dataclasses import replace

from payment_plans.services import lists
from tests.portal.visitor import key_with
from tests.support.shop import path_of


def statement(shop, of, **query):
    return shop.get(f"/customers/{of['customer_id']}/statement", **query)


def totals(shop, of):
    names = ("paid_cents", "overdue_cents", "remaining_cents")
    return {t["currency"]: tuple(t[name] for name in names) for t in statement(shop, of)["totals"]}


def dates(shop, **query):
    return [payment["date"] for payment in shop.every("/payment_intents", **query)]


def test_totals_add_up_a_customers_plans_in_each_currency_and_nobody_elses(shop):
    plan = shop.plan(total_count=5)
    own = {"customer_id": plan["customer_id"]}
    shop.plan(**own, recurring_amount_cents=300)
    shop.plan(**own, currency="EUR", total_count=3, recurring_amount_cents=700)
    shop.invite(plan)
    shop.post(f"{path_of(shop.open_plan(currency='GBP', total_count=2))}/consents", **own)
    shop.advance_to("2027-02-10")
    assert totals(shop, plan) == {"EUR": (1400, 0, 700), "USD": (2600, 0, 3000)}
    assert statement(shop, plan)["data"] == shop.get("/journal_entries", **own)["data"]
    assert len(statement(shop, plan)["data"]) == 6


def test_overdue_is_what_failed_was_returned_or_waits_for_the_payer(shop):
    declined = shop.plan("tok_insufficient_funds", total_count=3)
    waiting = shop.plan()
    shop.authorize(waiting["customer_id"], enabled=False)
    at_the_bank = shop.plan("tok_bank_ok", total_count=3)
    returned = shop.plan("tok_bank_returned", total_count=3)
    shop.advance_to("2027-01-10")
    assert [totals(shop, plan)["USD"] for plan in (declined, waiting, at_the_bank)] == [
        (0, 1000, 3000),
        (0, 1000, 1000),
        (0, 0, 3000),
    ]
    shop.advance_to("2027-02-01")
    assert [totals(shop, plan)["USD"] for plan in (declined, returned)] == [(0, 1000, 3000)] * 2
    shop.act(shop.payments(declined)[0], "mark_paid")
    assert totals(shop, declined) == {"USD": (1000, 0, 2000)}


def test_paid_is_what_the_entries_come_to_and_a_stopped_payer_still_owes_the_rest(shop):
    plan = shop.plan(total_count=4)
    shop.advance_to("2027-02-10")
    shop.act(shop.payments(plan)[0], "refund", amount_cents=400)
    shop.act(shop.every(f"{path_of(plan)}/consents")[0], "revoke")
    assert totals(shop, plan) == {"USD": (1600, 0, 2000)}


def test_a_period_and_pages_narrow_the_entries_and_not_the_totals(shop):
    plan = shop.plan(total_count=4)
    shop.advance_to("2027-03-10")
    first = statement(shop, plan, limit=1, **{"from": "2027-02-10"})
    second = statement(shop, plan, starting_after=first["data"][0]["id"], **{"from": "2027-02-10"})
    days = [[entry["at"][:10] for entry in page["data"]] for page in (first, second)]
    assert (days, first["has_more"], second["has_more"]) == ([["2027-03-10"], ["2027-02-10"]], True, False)
    assert first["totals"] == statement(shop, plan)["totals"]


def test_a_customer_with_no_plan_has_an_empty_statement_and_a_stranger_has_none(shop):
    path = f"{path_of(shop.customer())}/statement"
    empty = replace(shop, key=key_with(shop, "customers:read")).get(path)
    assert (empty["totals"], empty["data"]) == ([], [])
    assert "no such customer" in shop.neighbour().refused(404, "GET", path)["id"]


def test_payments_are_listed_by_their_own_date_however_late_they_were_made(shop):
    plan = shop.plan()
    other = shop.plan("tok_insufficient_funds", start_date="2027-02-28", time_zone="Pacific/Kiritimati")
    shop.jump_to("2027-05-01")
    shop.run()
    february = {"from": "2027-02-10", "to": "2027-02-28"}
    assert sorted(dates(shop, **february)) == ["2027-02-10", "2027-02-28"]
    assert dates(shop, **february, state="succeeded") == ["2027-02-10"]
    assert dates(shop, **february, customer_id=other["customer_id"]) == ["2027-02-28"]
    assert dates(shop, payment_plan_id=plan["id"], to="2027-02-09") == ["2027-01-10"]
    assert dates(shop, payment_plan_id=plan["id"], **{"from": "2027-03-11"}) == ["2027-04-10"]
    assert "before from" in shop.refused(422, "GET", "/payment_intents?from=2027-02-02&to=2027-02-01")["to"]
    assert "real date" in shop.refused(422, "GET", "/payment_intents?from=2027-02-30")["from"]


def test_a_list_of_payments_does_not_read_on_into_the_time_before_its_period(shop, monkeypatch):
    shop.plan()
    shop.advance_to("2027-08-10")
    monkeypatch.setattr(lists, "MAX_EXAMINED", 3)
    page = shop.get("/payment_intents", **{"from": "2027-08-01"})
    assert ([payment["date"] for payment in page["data"]], page["has_more"]) == (["2027-08-10"], False)
