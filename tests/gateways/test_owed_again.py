"""Refunds that are owed again, where the gateway is slow or changes its answer."""

from tests.portal.visitor import staff_at
from tests.scenarios.reading import balance, consent_of, journal
from tests.scenarios.test_extra_payments import pay
from tests.scenarios.test_reversals import first_payment
from tests.support.shop import path_of


def test_a_dispute_of_the_first_charge_is_seen_after_a_second_was_made(stripe_shop):
    shop = stripe_shop
    plan, payment = first_payment(shop, total_count=3)
    shop.act(shop.act(payment, "refund", amount_cents=400, owed_again=True), "retry")
    shop.advance_to("2027-01-12")
    intent = shop.intents[0]
    intent.raised.append({"status": "needs_response", "reason": "fraudulent"})
    shop.notify("charge.dispute.funds_withdrawn", intent.disputes(shop.stripe.now())[0])
    assert (journal(shop)[-1], consent_of(shop, plan)["state"]) == (
        ("2027-01-12", "returned", 1000),
        "revoked",
    )


def test_no_attempt_is_made_while_a_refund_may_still_raise_the_debt(stripe_shop):
    shop = stripe_shop
    plan, payment = first_payment(shop, "tok_bank_ok", total_count=1)
    shop.advance_to("2027-01-16")
    refunds = shop.intents[0].refunds
    shop.act(payment, "refund", amount_cents=400, owed_again=True)
    refunds[0].status = "succeeded"
    shop.advance_to("2027-01-18")
    shop.add_instrument(plan["customer_id"], "tok_insufficient_funds", default=True)
    shop.act(payment, "retry")
    shop.run()
    shop.act(payment, "refund", owed_again=True)
    shop.add_instrument(plan["customer_id"], "tok_bank_ok", default=True)
    shop.run()
    refunds[1].status = "succeeded"
    shop.advance_to("2027-02-01")
    assert (len(shop.intents), balance(shop, plan)) == (2, {"agreed": 1000, "open": 1000})


def test_an_open_ended_plan_that_a_failed_refund_leaves_overpaid_can_change_its_price(stripe_shop):
    shop = stripe_shop
    plan, payment = first_payment(shop)
    shop.act(shop.act(payment, "refund", owed_again=True), "retry")
    shop.run()
    shop.intents[0].refunds[0].status = "failed"
    shop.advance_to("2027-03-20")
    assert shop.put(path_of(plan), recurring_amount_cents=1200)["overpaid_cents"] == 1000


def test_the_console_does_not_offer_an_overpayment_whose_refund_is_pending(stripe_shop):
    shop = stripe_shop
    plan = shop.plan("tok_bank_ok", end_date="2027-03-31")
    payment = pay(shop, plan, amount_cents=2500)
    shop.advance_to("2027-01-08")
    shop.act(plan, "suspend", on="2027-02-01", resume_on="2027-03-01")
    staff = staff_at(shop, f"/payments/{payment['id']}/refund")
    staff.press("Refund")
    page = staff.open(f"/console/payments/{payment['id']}/refund")
    assert "A refund of 5.00 USD is already on its way" in page
    assert "They have overpaid" not in page
