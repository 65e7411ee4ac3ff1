"""The payouts report, on each vendor's stand-in."""

from contextlib import closing

from tests.gateways.gocardless.shop import GoCardlessShop
from tests.gateways.stand_in.shop import StripeShop
from tests.reports.reading import ask, rows


def test_a_payout_from_stripe_matches_our_charges_and_refunds_but_not_a_top_up():
    with closing(StripeShop.open()) as shop:
        plan = shop.plan(total_count=1)
        shop.advance_to("2027-01-11")
        shop.act(shop.payments(plan)[0], "refund", amount_cents=300)
        balance = shop.stripe.books.balance
        balance.add("topup", "topup", 50, "usd", {"id": "tu_1", "object": "topup"})
        balance.pay_out()
        shop.advance_to("2027-01-31")
        assert sorted(rows(shop, ask(shop, "payouts"), "kind", "amount", "gateway_fee", "mismatch")) == [
            ("charge", "10.00", "0.59", ""),
            ("other", "0.50", "0.00", "not_ours"),
            ("refund", "-3.00", "0.00", ""),
        ]


def test_a_payout_from_gocardless_matches_our_debit_and_its_fee():
    shop = GoCardlessShop.open()
    with closing(shop.site), closing(shop.stack):
        shop.debit_plan(total_count=1)
        shop.advance_to("2027-02-28")
        report = ask(shop, "payouts", "2027-01-01")
        [payout] = report["payouts"]
        assert (payout["matched_cents"], report["mismatch_count"]) == (1000, 0)
        assert 0 < payout["fee_cents"] == 1000 - payout["amount_cents"]
