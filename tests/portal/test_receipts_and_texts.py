"""Receipts and the way to stop texts, both of which outlast the consent."""

from tests.portal.visitor import consent_of, payer_at
from tests.support.shop import path_of


def test_a_receipt_holds_who_what_when_and_how_with_fees_and_refunds(shop):
    shop.put("/settings", name="Example Gym")
    plan = shop.plan("tok_declines_twice", name="Locker", failed_payment_fee_cents=100)
    shop.advance_to("2027-01-20")
    shop.act(shop.payments(plan)[0], "refund", amount_cents=300)
    shop.act(consent_of(shop, plan), "revoke")
    page = payer_at(shop, consent_of(shop, plan)).click("Receipt for Jan 10, 2027")
    for words in (
        "12.00 USD on Jan 16, 2027",
        "Paid to Example Gym",
        "Plan Locker",
        "Method Test card that declines twice",
        f"Reference {shop.ledger()[-1]['reference']}",
        "Payment 10.00 USD Fees 2.00 USD Refunded Jan 20, 2027 \N{MINUS SIGN}3.00 USD Total paid 9.00 USD",
    ):
        assert words in page


def test_a_payment_that_is_not_paid_has_no_receipt(shop):
    consent = consent_of(shop, shop.plan("tok_insufficient_funds"))
    shop.advance_to("2027-01-10")
    payer = payer_at(shop, consent)
    assert [payer.open(f"{consent['url']}/receipts/{n}").status for n in (0, 1, 2, 9999999)] == [404] * 4


def test_the_receipt_of_a_returned_payment_says_that_nothing_stays_paid(shop):
    consent = consent_of(shop, shop.plan("tok_bank_returned"))
    shop.advance_to("2027-02-05")
    page = payer_at(shop, consent).click("Receipt for Jan 10, 2027")
    assert ("Returned by your bank" in page, "Total paid 0.00 USD" in page) == (True, True)


def test_texts_stop_on_a_post_and_never_on_a_get_even_after_the_consent_has_ended(shop):
    customer = shop.customer(phone="+12025550143")
    plan = shop.plan(customer_id=customer["id"])
    consent = shop.act(consent_of(shop, plan), "cancel")
    shop.post(f"{path_of(plan)}/consents", customer_id=customer["id"])
    payer = payer_at(shop, consent)
    payer.open(f"{consent['url']}/texts")
    assert not shop.fresh(customer)["text_opt_out"]
    assert "Texts are stopped" in payer.press("Stop texts")
    assert shop.fresh(customer)["text_opt_out"]
    payer.press("Get texts again")
    assert not shop.fresh(customer)["text_opt_out"]
