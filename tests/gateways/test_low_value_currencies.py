"""Eight digits of rupiah are about 60 US dollars, so such currencies get twelve."""

import pytest

from payment_plans.domain.money import LOW_VALUE, is_currency
from payment_plans.gateways.stripe.currencies import BANK_DEBITS
from tests.portal.visitor import staff_at
from tests.support.shop import path_of, terms

TWO_MILLION = 200_000_000
RUPIAH = {"currency": "IDR", "recurring_amount_cents": TWO_MILLION}


def refused(shop, **fields):
    return shop.refused(422, "POST", "/payment_plans", **terms(**fields))


def test_each_is_a_real_currency_that_stripe_takes_only_by_card():
    assert [code for code in LOW_VALUE if not is_currency(code) or code in BANK_DEBITS] == []


def test_an_everyday_sum_is_collected_in_each(either):
    for currency in ("IDR", "VND", "COP", "LAK", "MGA"):
        either.plan(**RUPIAH | {"currency": currency})
    either.advance_to("2027-01-10")
    payments = either.every("/payment_intents")
    assert [(p["state"], p["collected_cents"]) for p in payments] == [("succeeded", TWO_MILLION)] * 5


def test_fees_extra_payments_and_refunds_take_such_sums_too(either):
    fees = dict.fromkeys(("setup_fee_cents", "failed_payment_fee_cents"), TWO_MILLION)
    plan = either.plan(**RUPIAH, **fees, total_count=5, automatic=True, automatic_limit_cents=10**10)
    either.advance_to("2027-01-10")
    either.post(f"{path_of(plan)}/payments", method="charge", amount_cents=TWO_MILLION)
    either.run()
    assert [cents for _, cents in either.charged()] == [TWO_MILLION] * 3
    assert (
        either.act(either.payments(plan)[1], "refund", amount_cents=150_000_000)["refunded_cents"]
        == 150_000_000
    )


@pytest.mark.parametrize(
    ("currency", "most"), [("USD", 99_999_999), ("JPY", 99_999_999), ("IDR", 10**12 - 1)]
)
def test_each_amount_has_its_currencys_maximum_whatever_the_merchant_allows(shop, currency, most):
    shop.put("/settings", max_amount_cents=10**12 - 1)
    plan = {"currency": currency, "customer_id": shop.customer()["id"], "failure_behaviour": "stop"}
    for field in ("recurring_amount", "first_amount", "setup_fee", "failed_payment_fee", "automatic_limit"):
        assert str(most) in refused(shop, **plan, **{f"{field}_cents": most + 1})[f"{field}_cents"]
        shop.open_plan(**plan, **{f"{field}_cents": most})


@pytest.mark.parametrize("most", [5000, 150_000_000])
def test_a_maximum_that_the_merchant_chose_holds(shop, most):
    shop.put("/settings", max_amount_cents=most)
    assert f"above the maximum of {most}" in refused(shop, **RUPIAH)["recurring_amount_cents"]
    shop.put("/settings", max_amount_cents=99_999_999)
    assert shop.open_plan(**RUPIAH)["recurring_amount_cents"] == TWO_MILLION


def test_the_console_takes_such_a_sum(shop):
    typed = {
        "name": "Motorbike",
        "start_date": "2027-01-31",
        "total_count": "3",
        "recurring_amount_cents": "2,000,000",
    }
    staff = staff_at(shop, "/plans/new")
    assert "above the maximum of 999,999.99 USD" in staff.press("Create plan", **typed, currency="USD")
    assert "2,000,000.00 IDR" in staff.press("Create plan", **typed, currency="IDR")
