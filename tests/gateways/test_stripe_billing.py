"""Billing through Stripe from end to end, when Stripe or the credentials are in trouble."""

from datetime import timedelta

import pytest

from payment_plans.gateways.port import CredentialsRejected
from payment_plans.services.access import merchants
from payment_plans.wiring import World, build
from payment_plans_cli.sandbox.controls import new_merchant
from tests.gateways.staging import intercepting
from tests.gateways.stand_in.server import CREDENTIALS
from tests.support.shop import Shop, terms

ALARM = "Gateway credentials rejected"


@pytest.fixture
def shop(stripe_shop):
    return stripe_shop


def only_payment(shop, plan):
    (payment,) = shop.payments(plan)
    return payment


def test_terms_that_stripe_could_not_charge_are_refused_at_creation(shop):
    shop.put("/settings", recipient_accounts={"north": "acct_north", "typo": "north"})
    for field, changes in (
        ("recurring_amount_cents", {"recurring_amount_cents": 49}),
        ("recurring_amount_cents", {"currency": "KWD", "recurring_amount_cents": 5124}),
        ("currency", {"currency": "UGX"}),
        ("currency", {"currency": "IRR"}),
        ("recipient_account_id", {"recipient_account_id": "acct_unmapped"}),
        ("recipient_account_id", {"recipient_account_id": "typo"}),
    ):
        assert field in shop.refused(422, "POST", "/payment_plans", **terms(**changes))
    shop.stripe.books.connected_accounts.add("acct_north")
    shop.plan(recipient_account_id="north")
    shop.advance_to("2027-01-10")
    assert [intent.params["transfer_data"] for intent in shop.intents] == [{"destination": "acct_north"}]


@pytest.mark.parametrize("credentials", [{}, {"api_key": "sk_test_revoked"}])
def test_bad_credentials_hold_one_merchants_payments_and_decline_nobody(shop, logs, credentials):
    logs.errors_expected = True
    plan, neighbour = shop.plan(), Shop(shop.stack, new_merchant(shop.stack))
    neighbour.plan()
    shop.set_credentials(credentials)
    shop.advance_to("2027-01-10T03:02:00Z")
    payment = only_payment(shop, plan)
    assert (payment["state"], payment["attempts"], shop.events(payment)) == ("scheduled", [], [])
    assert {(error.getMessage(), error.merchant_id) for error in logs.errors} == {(ALARM, shop.merchant_id)}
    assert "revoked" not in str([vars(record) for record in logs.records])
    assert neighbour.charged() == [("2027-01-10", 1000)]

    assert shop.get("/settings")["min_amount_cents"] == 50
    assert shop.open_plan()["state"] == "pending"
    alarms = len(logs.errors)
    shop.refused(503, "POST", f"/customers/{plan['customer_id']}/payment_instruments", token="pm_1")
    assert [error.getMessage() for error in logs.errors[alarms:]] == [ALARM]

    shop.set_credentials(CREDENTIALS)
    shop.advance_to("2027-01-10T03:03:00Z")
    assert shop.tried() == [("2027-01-10", 1000, "succeeded")]


def test_a_rate_limit_is_tried_again_with_growing_waits_and_costs_no_retry(shop):
    plan = shop.plan("tok_declines_twice", failed_payment_fee_cents=100, max_retries=2)
    shop.advance_to("2027-01-10")
    shop.stripe.fail("429", on="")
    waits = []
    for instant in ("03:00", "03:01", "03:03"):
        shop.advance_to(f"2027-01-13T{instant}:00Z")
        payment = only_payment(shop, plan)
        waits.append((payment["state"], len(payment["attempts"]), payment["next_attempt_at"][11:16]))
    assert waits == [("retrying", 1, "03:01"), ("retrying", 1, "03:03"), ("retrying", 1, "03:07")]
    shop.stripe.recover()
    shop.advance_to("2027-01-16")
    assert [row[1:] for row in shop.tried()] == [(1000, "declined"), (1100, "declined"), (1200, "succeeded")]


def test_a_refused_payment_is_canceled_by_a_close_at_once(shop):
    plan = shop.plan()
    shop.stripe.fail("429")
    shop.advance_to("2027-01-10T03:00:00Z")
    shop.act(plan, "close")
    assert only_payment(shop, plan)["state"] == "canceled"
    shop.stripe.recover()
    shop.advance_to("2027-02-28")
    assert shop.tried() == []


def test_a_refusal_of_a_resend_does_not_clear_the_first_send(shop):
    plan = shop.plan()
    shop.stripe.fail("drop_request", times=1)
    shop.stripe.fail("429", times=3)
    shop.advance_to("2027-01-10T03:02:00Z")
    assert (shop.stripe.count("POST"), only_payment(shop, plan)["state"]) == (4, "processing")
    shop.advance_to("2027-01-10")
    assert shop.tried() == [("2027-01-10", 1000, "succeeded")]


@pytest.mark.parametrize(("fault", "day"), [("late_500", "2027-01-10"), ("500", "2027-01-11")])
def test_a_500_that_stripe_keeps_replaying_ends_in_one_charge(shop, fault, day):
    plan = shop.plan()
    shop.stripe.fail(fault, times=1)
    shop.advance_to("2027-01-10T03:05:00Z")
    shop.jump_to("2027-01-11T04:00:00Z")
    shop.run()
    assert shop.tried() == [(day, 1000, "succeeded")]
    assert [attempt["outcome"] for attempt in only_payment(shop, plan)["attempts"]] == ["succeeded"]


def test_a_live_stack_takes_neither_the_sandbox_gateway_nor_a_test_key_nor_another_address(shop):
    environment = shop.stack.functions["ApiFunction"].environment | {"MODE": "live"}
    live = build(environment | {"STRIPE_API_BASE": "http://127.0.0.1:1"}, shop.stack.world)
    merchant = merchants.authenticate(shop.stack.app, shop.key)[0].merchant
    assert live.gateway(merchant).connection.api_base == shop.stripe.url
    assert World().stripe_api_base == "https://api.stripe.com"
    with pytest.raises(CredentialsRejected, match="live stack takes only"):
        live.gateway(merchant).inspect("pm_1")
    with pytest.raises(CredentialsRejected, match="no sandbox gateway"):
        live.gateway(merchant.model_copy(update={"gateway": "sandbox"}))
    assert shop.stripe.requests == []


def test_a_sandbox_has_no_way_to_stripe_unless_it_is_given_one(open_shop):
    assert open_shop().stack.world.stripe_api_base is None


@pytest.mark.parametrize(
    ("call", "seconds", "made"), [("find", 11, 2), ("refund", 19, 1), ("inspect", 11, 2)]
)
def test_a_sync_gives_up_on_a_slow_gateway_before_the_api_is_cut_off(shop, call, seconds, made):
    plan, clock, calls = shop.open_plan(), shop.stack.clock, []
    for _ in range(3):
        shop.invite(plan)
    shop.act(plan, "activate")
    shop.advance_to("2027-01-10")
    for payment in shop.payments(plan)[:2]:
        shop.act(payment, "refund")

    def slowly(ask):
        calls.append(ask())
        clock.move_to(clock.now() + timedelta(seconds=seconds))
        return calls[-1]

    with intercepting(call, slowly):
        shop.refused(503, "POST", f"/payment_plans/{plan['id']}/sync")
    assert len(calls) == made


def test_a_refund_whose_metadata_was_cleared_is_not_made_again_when_it_is_checked(shop):
    plan = shop.plan()
    shop.advance_to("2027-01-10")
    shop.act(only_payment(shop, plan), "refund", amount_cents=300)
    shop.stripe.books.refunds[0].params["metadata"] = {}
    shop.advance_to("2027-01-20")
    assert shop.ledger()[0]["refunded_cents"] == 300
