"""A stop is one write to the plan, whatever the number of payers."""

from payment_plans.services.fan_out import AT_ONCE, PAGE
from tests.scenarios.crowd import crowded_plan, dynamodb_requests
from tests.scenarios.reading import status, totals


def cost_of(shop, plan, action):
    with dynamodb_requests() as requests:
        shop.act(plan, action)
    return len(requests)


def test_a_stop_costs_the_same_for_a_few_payers_as_for_more_than_a_page_and_stops_them_all(shop):
    few, many = crowded_plan(shop, AT_ONCE + 1), crowded_plan(shop, PAGE + 1, total_count=2)
    assert totals(shop, many) == (0, (PAGE + 1) * 2000)

    # Every payer is due, and none has heard of the suspension when their turn comes.
    shop.jump_to("2027-01-10T03:00:00Z")
    assert 0 < cost_of(shop, many, "suspend") == cost_of(shop, few, "suspend") <= 5
    shop.run()
    assert shop.ledger() == []

    shop.act(many, "resume")
    shop.act(few, "resume")
    assert 0 < cost_of(shop, many, "close") == cost_of(shop, few, "close") <= 5
    shop.advance_to("2027-12-31")
    assert (shop.ledger(), shop.payments(many), status(shop, many)) == ([], [], "closed/canceled")


def test_a_crowd_that_is_not_stopped_is_charged_once_each_and_completes_the_plan(shop):
    plan = crowded_plan(shop, AT_ONCE + 1, total_count=1)
    shop.advance_to("2027-12-31")
    assert len({charge["payment_intent_id"] for charge in shop.ledger()}) == len(shop.ledger()) == AT_ONCE + 1
    assert (status(shop, plan), totals(shop, plan)) == ("closed/completed", ((AT_ONCE + 1) * 1000, 0))
