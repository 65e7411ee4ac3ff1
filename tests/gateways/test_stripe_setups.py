"""Saving an instrument on Stripe's own page, and what later becomes of it and its mandate."""

from dataclasses import replace

import pytest

from payment_plans.domain.errors import Invalid
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.gateways.port import CredentialsRejected, GatewayEvent, Setup
from payment_plans.gateways.stripe.currencies import BANK_DEBITS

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
        ("CAD", None, ["card", "acss_debit"]),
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


def heard(bench):
    events = [event for delivery in bench.deliveries() for event in bench.gateway.read_events(*delivery)]
    return {bench.gateway.trace(event.subject) if event.subject else event for event in events}


def test_the_page_opens_on_an_account_with_managed_payments(bench):
    bench.books.managed_payments = True
    assert start(bench) in bench.books.sessions


@pytest.mark.parametrize(("currency", "kind"), [("USD", "us_bank_account"), ("CAD", "acss_debit")])
def test_micro_deposits_finish_a_setup_days_later(bench, currency, kind):
    session = start(bench, currency=currency, purpose="plan a")
    bench.books.complete_checkout(session, status="requires_action", type=kind)
    finished = GatewayEvent(setup_id=session, customer_id="cus_ours", purpose="plan a")
    assert heard(bench) == {finished}
    with pytest.raises(Invalid, match=r"small deposit.* at https://payments\.example\.com/microdeposit/"):
        bench.gateway.finish_setup(session, "cus_ours")
    bench.wait(days=3)
    bench.books.verify(bench.books.sessions[session]["setup_intent"])
    token = bench.gateway.finish_setup(session, "cus_ours")
    assert heard(bench) == {finished, GatewayEvent(token=token)}
    assert bench.gateway.inspect(token).lacks_mandate is None


def test_another_merchants_setup_is_not_heard_of(bench):
    bench.complete_setup(bench.gateway_of("mer_b").start_setup(SETUP))
    assert [event for event in heard(bench) if not event.token] == []


@pytest.mark.parametrize(("currency", "kind"), BANK_DEBITS.items())
def test_a_new_mandate_takes_the_place_of_one_that_ended(bench, currency, kind):
    token = bench.save("tok_ok", type=kind)
    bench.end_mandate(token)
    assert bench.gateway.inspect(token).lacks_mandate == "mandate_inactive"
    mandate = bench.books.set_up(token).mandate
    facts = bench.gateway.inspect(token)
    assert (facts.lacks_mandate, facts.mandate) == (None, mandate.id if currency == "CAD" else None)


def test_a_bacs_mandate_can_be_used_while_it_is_pending(bench):
    token = bench.save("tok_ok", type="bacs_debit")
    bench.books.mandates_of(token)[0].state = "pending"
    assert bench.gateway.inspect(token).lacks_mandate is None


@pytest.mark.parametrize(("kind", "lacks"), [("sepa_debit", None), ("acss_debit", "no_mandate")])
def test_a_mandate_that_cannot_be_seen_is_left_to_stripe_unless_a_charge_must_name_it(bench, kind, lacks):
    token = bench.save("tok_ok", type=kind)
    bench.books.setup_intents.clear()  # As when it was given with a payment.
    assert bench.gateway.inspect(token).lacks_mandate == lacks


def test_a_key_that_may_not_read_mandates_still_saves_what_need_not_name_one(bench):
    bench.stripe.fail("403", on="GET /v1/setup_intents")
    assert bench.gateway.inspect(bench.save("tok_bank_ok")).lacks_mandate is None
    with pytest.raises(CredentialsRejected):
        bench.gateway.inspect(bench.save("tok_ok", type="acss_debit"))


def test_a_card_follows_the_updater_until_it_is_detached(bench):
    card = bench.books.methods[bench.save("tok_expiring")]
    before = bench.gateway.inspect(card.id)
    card.brand, card.last4, card.expires = "mastercard", "4444", (2030, 11)
    assert heard(bench) == {GatewayEvent(token=card.id)}
    assert [
        (facts.brand, facts.expires, facts.label) for facts in (before, bench.gateway.inspect(card.id))
    ] == [
        ("visa", "2027-03", "Visa ending 4242"),
        ("mastercard", "2030-11", "Mastercard ending 4444"),
    ]
    card.customer = None
    assert heard(bench) == {GatewayEvent(token=card.id)}
    with pytest.raises(Invalid):
        bench.gateway.inspect(card.id, before.gateway_customer)
