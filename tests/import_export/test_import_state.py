"""What the API takes with a plan that was begun elsewhere."""

from tests.support.shop import terms

OWED = [{"date": "2026-12-10", "amount_cents": 1000}]
PART_WAY = {"start_date": "2026-10-10", "total_count": 5, "already_paid_count": 2, "bill_from": "2027-01-03"}


def owed(count):
    return [{"date": f"2026-12-{day:02}", "amount_cents": 1000} for day in range(1, count + 1)]


def test_a_payment_still_owed_is_collected_on_the_first_day_of_billing_and_counts_toward_the_bound(shop):
    plan = shop.plan(**PART_WAY, already_owed=OWED)
    assert plan["remaining_cents"] == 3000
    assert shop.preview(**PART_WAY, already_owed=OWED) == [("2026-12-10", 1000), *shop.schedule(plan)]
    shop.advance_to("2027-06-01")
    assert shop.charged() == [("2027-01-03", 1000), ("2027-01-10", 1000), ("2027-02-10", 1000)]
    assert [payment["sequence"] for payment in shop.payments(plan)] == [3, 4, 5]
    assert shop.fresh(plan)["state_reason"] == "completed"


def test_a_period_that_ends_the_plan_runs_from_the_payment_that_is_owed(shop):
    plan = shop.plan(start_date="2026-12-10", ends_after={"unit": "month", "count": 3}, already_owed=OWED)
    assert shop.schedule(plan) == [("2027-01-10", 1000), ("2027-02-10", 1000)]


def test_a_plan_created_suspended_takes_nothing_until_it_is_resumed(shop):
    plan = shop.plan(**PART_WAY, already_owed=OWED, suspend={})
    assert (plan["state"], shop.preview(**PART_WAY, activate=True, suspend={})) == ("suspended", [])
    shop.advance_to("2027-02-01")
    assert shop.charged() == []
    shop.act(plan, "resume")
    shop.advance_to("2027-02-10")
    assert shop.charged() == [("2027-02-01", 1000), ("2027-02-10", 1000)]


def test_the_most_payments_owed_fit_beside_the_most_endpoints(shop):
    for number in range(10):
        shop.post("/webhook_endpoints", url=f"http://127.0.0.1:9/{number}")
    plan = shop.plan(already_owed=owed(12), suspend={})
    assert len(shop.payments(plan)) == 12


def test_edits_given_at_creation_are_billed_as_the_preview_shows(shop):
    edits = [
        {"cycle_date": "2026-12-10", "date": "2027-01-05"},
        {"cycle_date": "2027-01-10", "skip": True},
        {"cycle_date": "2027-02-10", "amount_cents": 400},
    ]
    fields = {"start_date": "2026-10-10", "bill_from": "2026-12-10", "payment_edits": edits}
    expected = [("2027-01-05", 1000), ("2027-02-10", 400), ("2027-03-10", 1000)]
    assert shop.preview(limit=3, **fields) == expected
    shop.plan(**fields)
    shop.advance_to("2027-03-10")
    assert shop.charged() == expected


def test_what_cannot_be_taken_over_is_refused(shop):
    customer_id = shop.customer()["id"]

    def edit(**change):
        return {"payment_edits": [{"cycle_date": "2027-01-10"} | change]}

    cases = [
        ("already_owed", {"already_owed": owed(4)}),
        ("already_owed", {"already_owed": OWED, "customer_id": None}),
        ("already_owed", {"already_owed": owed(3), "total_amount_cents": 9000, "already_paid_cents": 2000}),
        ("payment_edits", edit(cycle_date="2027-01-11", skip=True)),
        ("payment_edits", edit(cycle_date="2026-12-10", skip=True)),
        ("payment_edits", edit(date="2027-02-10")),
        ("payment_edits", edit(date="2027-01-16") | {"business_days": "us_fed"}),
        ("already_owed", {"already_owed": OWED * 2}),
        ("already_owed", {"already_owed": [{"date": "2027-01-10", "amount_cents": 1000}]}),
        ("payment_edits", edit(date="2027-01-02")),
        ("payment_edits", edit(date="2026-12-31") | {"bill_from": "2026-12-20"}),
        ("payment_edits", edit(cycle_date="2026-12-10", amount_cents=5) | {"bill_from": "2026-12-01"}),
        ("payment_edits", edit(cycle_date="2027-04-10", amount_cents=5)),
        ("payment_edits", edit(amount_cents=3001) | {"total_amount_cents": 5000, "already_paid_cents": 2000}),
        ("payment_edits.0", edit()),
        ("payment_edits.0", edit(skip=True, amount_cents=5)),
        ("suspend", {"suspend": {}}),
    ]
    for field, fields in cases:
        body = terms(**PART_WAY | {"customer_id": customer_id} | fields)
        assert list(shop.refused(422, "POST", "/payment_plans", **body)) == [field], fields
    assert shop.every("/payment_plans") == []
