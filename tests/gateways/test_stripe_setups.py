"""Saving an instrument on Stripe's own page."""

from dataclasses import replace

import pytest

from payment_plans.domain.errors import Invalid
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.gateways.port import Setup

SETUP = Setup("cus_ours", "USD", None, None, "https://pay.example.com/live/pay/link")


@pytest.fixture
def bench(stripe_bench):
    return stripe_bench


def start(bench, **changes):
    return bench.gateway.start_setup(replace(SETUP, **changes)).rpartition("/")[2]


def test_a_first_instrument_comes_back_ready_to_charge(bench):
    session = start(bench)
    assert bench.books.complete_checkout(session) == f"{SETUP.return_url}?setup={session}"
    token = bench.gateway.finish_setup(session, "cus_ours")
    assert bench.gateway.inspect(token).gateway_customer in bench.books.customers


def test_a_return_address_keeps_its_query(bench):
    session = start(bench, return_url="https://pay.example.com/link?then=accept")
    assert bench.books.complete_checkout(session).endswith(f"?then=accept&setup={session}")


@pytest.mark.parametrize("deleted", [False, True])
def test_a_further_instrument_joins_the_same_stripe_customer_unless_that_was_deleted(bench, deleted):
    customer = bench.books.customer()
    bench.books.deleted.update([customer] * deleted)
    bench.books.complete_checkout(session := start(bench, gateway_customer=customer))
    facts = bench.gateway.inspect(bench.gateway.finish_setup(session, "cus_ours"))
    assert (facts.gateway_customer != customer) == deleted


@pytest.mark.parametrize(
    ("currency", "kind", "offered"),
    [
        ("USD", None, ["card", "us_bank_account"]),
        ("JPY", None, ["card"]),
        ("EUR", InstrumentType.BANK_DEBIT, ["sepa_debit"]),
        ("EUR", InstrumentType.CARD, ["card"]),
    ],
)
def test_the_page_offers_only_what_the_plan_can_charge(bench, currency, kind, offered):
    session = bench.books.sessions[start(bench, currency=currency, kind=kind)]
    assert (session["mode"], session["allowed_payment_method_types"]) == ("setup", offered)


def test_a_bank_debit_in_a_currency_that_has_none_is_refused(bench):
    with pytest.raises(Invalid, match="no bank debits in JPY"):
        start(bench, currency="JPY", kind=InstrumentType.BANK_DEBIT)


def test_a_setup_gives_no_token_until_it_is_complete_and_verified(bench):
    abandoned, unverified = start(bench), start(bench)
    bench.books.complete_checkout(unverified, "tok_bank_ok", status="requires_action")
    for session in (abandoned, unverified):
        with pytest.raises(Invalid, match="not been saved"):
            bench.gateway.finish_setup(session, "cus_ours")


def test_a_setup_is_good_for_its_own_merchant_and_customer_alone(bench):
    bench.books.complete_checkout(session := start(bench))
    for gateway, setup_id, customer_id in (
        (bench.gateway, session, "cus_other"),
        (bench.gateway_of("mer_b"), session, "cus_ours"),
        (bench.gateway, "..", "cus_ours"),
    ):
        with pytest.raises(Invalid, match="no such setup"):
            gateway.finish_setup(setup_id, customer_id)
