"""Stripe's units, declines, refunds and lists, through the real SDK."""

from dataclasses import replace
from datetime import timedelta

import pytest

from payment_plans.domain.accounts.charge import Lookup, Outcome, RefundState, Remedy
from payment_plans.domain.errors import Invalid
from payment_plans.domain.money import is_currency
from payment_plans.gateways.port import CredentialsRejected
from payment_plans.gateways.stripe import currencies
from tests.gateways.benches import START
from tests.gateways.stand_in.books import Intent


@pytest.fixture
def bench(stripe_bench):
    return stripe_bench


@pytest.mark.parametrize(
    ("currency", "ours", "theirs"),
    [
        ("USD", 1050, 1050),
        ("JPY", 100, 100),
        ("KWD", 5120, 5120),
        ("ISK", 500, 50_000),
        ("MGA", 500_000, 5000),
    ],
)
def test_amounts_go_out_in_stripes_units_and_come_back_in_ours(bench, currency, ours, theirs):
    charge = bench.attempt(amount_cents=ours, currency=currency)
    assert bench.gateway.charge(charge).amount_cents == ours
    assert bench.gateway.refund(bench.order(charge, ours)).amount_cents == ours
    assert (bench.intent.params["amount"], bench.refunded) == (theirs, theirs)


@pytest.mark.parametrize(
    ("currency", "expected"),
    [
        ("USD", (50, 99_999_999, 1)),
        ("GBP", (30, 99_999_999, 1)),
        ("JPY", (50, 99_999_999, 1)),
        ("KWD", (50, 99_999_990, 10)),
        ("ISK", (1, 99_999_999, 1)),
        ("MGA", (5000, 999_999_999_900, 100)),
        ("IDR", (50, 999_999_999_999, 1)),
    ],
)
def test_limits_are_in_iso_units(currency, expected):
    limits = currencies.limits(currency)
    assert (limits.minimum, limits.maximum, limits.step) == expected


def test_every_supported_currency_is_a_real_one():
    assert [code for code in currencies.SUPPORTED if not is_currency(code)] == []


@pytest.mark.parametrize(
    ("facts", "code", "hard"),
    [
        *(
            ({"decline": code}, code, True)
            for code in (
                "incorrect_number",
                "lost_card",
                "pickup_card",
                "revocation_of_authorization",
                "revocation_of_all_authorizations",
                "transaction_not_allowed",
            )
        ),
        ({"decline": "do_not_honor", "advice": "do_not_try_again"}, "do_not_honor", False),
        ({"authenticates": True}, "authentication_required", False),
        ({"decline": "generic_decline", "radar": "highest_risk_level"}, "highest_risk_level", True),
        ({"decline": "do_not_honor", "advice": "try_again_later"}, "do_not_honor", False),
        ({"decline": "generic_decline"}, "generic_decline", False),
        ({"decline": "expired_card"}, "expired_card", False),
        ({"decline": "a_code_yet_to_come"}, "a_code_yet_to_come", False),
    ],
)
def test_a_decline_has_one_class_however_it_is_learnt(bench, facts, code, hard):
    charge = bench.attempt(**facts)
    results = [bench.gateway.charge(charge), *bench.find(charge)]
    bench.intent.error_cleared = True  # As after an edit in the Dashboard.
    results += bench.find(charge)
    assert [(r.outcome, r.code, r.hard) for r in results] == [(Outcome.DECLINED, code, hard)] * 3


@pytest.mark.parametrize(
    ("facts", "hard", "remedy"),
    [
        ({"decline": "do_not_honor", "advice": "do_not_try_again"}, False, Remedy.ANOTHER_INSTRUMENT),
        ({"decline": "generic_decline", "advice": "do_not_try_again"}, False, Remedy.ANOTHER_INSTRUMENT),
        ({"decline": "do_not_try_again"}, False, Remedy.ANOTHER_INSTRUMENT),
        ({"decline": "stolen_card", "advice": "do_not_try_again"}, True, None),
        ({"decline": "authentication_required", "advice": "do_not_try_again"}, False, Remedy.AUTHENTICATION),
        ({"decline": "do_not_honor", "advice": "try_again_later"}, False, None),
    ],
)
def test_advice_about_one_payment_retires_no_card(bench, facts, hard, remedy):
    charge = bench.attempt(**facts)
    results = [bench.gateway.charge(charge), *bench.find(charge)]
    bench.intent.error_cleared = True
    assert [(r.hard, r.remedy) for r in results + bench.find(charge)] == [(hard, remedy)] * 3


def test_an_off_session_card_charge_is_sent_to_the_letter_as_it_was_released(bench):
    charge = bench.attempt()
    bench.gateway.charge(charge)
    assert bench.stripe.sent_under("pi_a:1") == (
        f"amount=1000&currency=usd&payment_method={charge.token}&allowed_payment_method_types[0]=card"
        "&confirm=true&off_session=true&metadata[payment_plans_merchant]=mer_a"
        "&metadata[payment_plans_payment]=pi_a&metadata[payment_plans_number]=1"
        f"&customer={charge.gateway_customer}"
    )


def test_a_closed_bank_account_is_a_hard_decline(bench):
    charge = bench.attempt("tok_bank_ok", decline="account_closed")
    bench.gateway.charge(charge)
    bench.wait(days=4)
    assert [(r.outcome, r.hard) for r in bench.find(charge)] == [(Outcome.DECLINED, True)]


def test_a_detached_method_or_a_deleted_customer_is_a_hard_decline(bench):
    detached, deleted = bench.attempt(), bench.attempt(payment_id="pi_b")
    bench.books.methods[detached.token].customer = None
    bench.books.deleted.add(deleted.gateway_customer)
    results = [bench.gateway.charge(charge) for charge in (detached, deleted)]
    assert [(r.code, r.hard) for r in results] == [
        ("payment_method_detached", True),
        ("customer_deleted", True),
    ]


@pytest.mark.parametrize(
    ("token", "changes", "code"),
    [
        ("tok_ok", {"amount_cents": 10}, "amount_too_small"),
        ("tok_bank_ok", {"currency": "EUR"}, "payment_intent_incompatible_payment_method"),
        ("tok_bank_ok", {"currency": "JPY"}, "payment_method_currency_mismatch"),
    ],
)
def test_a_payment_that_an_instrument_cannot_make_is_a_soft_decline(bench, token, changes, code):
    result = bench.gateway.charge(bench.attempt(token, **changes))
    assert (result.outcome, result.code, result.hard) == (Outcome.DECLINED, code, False)


def test_a_euro_bank_debit_goes_by_sepa(bench):
    assert bench.gateway.charge(bench.attempt(type="sepa_debit", currency="EUR")).outcome is Outcome.PENDING


@pytest.mark.parametrize(
    ("facts", "cause"),
    [
        ({"customer": None}, "Attach it to a Stripe customer"),
        ({"type": "klarna"}, "Its type is klarna"),
        ({"type": "us_bank_account", "blocked": True}, "blocked"),
    ],
)
def test_a_method_that_cannot_be_charged_later_is_refused_when_saved(bench, facts, cause):
    with pytest.raises(Invalid, match=cause):
        bench.gateway.inspect(bench.save("tok_ok", **facts))


def test_a_card_number_given_as_a_token_goes_nowhere(bench):
    with pytest.raises(Invalid) as raised:
        bench.gateway.inspect("4242424242424242")
    assert "4242" not in str(raised.value)
    assert bench.stripe.requests == []


def test_an_instrument_is_labelled_for_people(bench):
    labels = [bench.gateway.inspect(bench.save(token)).label for token in ("tok_ok", "tok_bank_ok")]
    assert labels == ["Visa ending 4242", "Test Bank ending 6789"]


def test_a_recipient_gets_the_funds_and_gives_back_a_refund(bench):
    bench.books.connected_accounts.add("acct_north")
    charge = replace(bench.attempt(), recipient="acct_north")
    bench.gateway.charge(charge)
    bench.gateway.refund(bench.order(charge, 1000))
    assert bench.intent.params["transfer_data"] == {"destination": "acct_north"}
    assert bench.intent.refunds[0].params["reverse_transfer"] is True


def test_a_recipient_that_stripe_does_not_know_declines_nobody(bench):
    with pytest.raises(CredentialsRejected, match="transfer_data"):
        bench.gateway.charge(replace(bench.attempt(), recipient="acct_gone"))


def test_lookups_and_history_read_every_page(bench):
    charge = bench.attempt()
    bench.gateway.charge(charge)
    first = bench.intent
    for n in range(110):  # The merchant's other sales to this customer.
        bench.books.intents[f"pi_x{n}"] = Intent(
            f"pi_x{n}", START, first.params | {"metadata": {}}, first.method, False
        )
    assert [result.reference for result in bench.find(charge)] == [first.id]
    assert [r.payment_id for r in bench.gateway.history(START, START + timedelta(days=1))] == ["pi_a"]


def test_a_lookup_allows_for_stripes_clock_being_behind(bench):
    charge = bench.attempt()
    bench.gateway.charge(charge)
    assert bench.gateway.find(Lookup("pi_a", START + timedelta(minutes=5), (charge.gateway_customer,)))


def test_a_lookup_works_where_stripe_offers_no_search(bench):
    bench.stripe.offers_search = False
    charge = bench.attempt("tok_insufficient_funds")
    assert [bench.gateway.charge(charge)] == bench.find(charge)


def test_polling_a_known_charge_takes_one_request(bench):
    charge = bench.attempt("tok_bank_ok")
    result = bench.gateway.charge(charge)
    bench.stripe.requests.clear()
    assert bench.find(charge, result.reference) == [result]
    assert bench.stripe.requests == [f"GET /v1/payment_intents/{result.reference}"]


@pytest.mark.parametrize(
    ("status", "outcomes"),
    [("requires_confirmation", []), ("requires_action", [Outcome.PENDING]), ("canceled", [Outcome.DECLINED])],
)
def test_an_intent_in_an_unusual_state_is_never_taken_for_paid(bench, status, outcomes):
    charge = bench.attempt()
    bench.gateway.charge(charge)
    bench.intent.forced_status = status
    assert [result.outcome for result in bench.find(charge)] == outcomes


def test_a_refund_is_watched_while_it_is_pending_and_while_it_can_fail(bench):
    charge = bench.attempt("tok_bank_ok")
    bench.gateway.charge(charge)
    bench.wait(days=5)
    order = bench.order(charge, 1000)
    for status, state in (("pending", RefundState.PENDING), ("succeeded", RefundState.SUCCEEDED)):
        for refund in bench.intent.refunds:
            refund.status = status
        result = bench.gateway.refund(order)
        assert (result.state, result.check_at > bench.now) == (state, True)
    (refund,) = bench.intent.refunds
    refund.status, refund.failure_reason = "failed", "declined"
    bench.wait(days=2)
    result = bench.gateway.refund(order)
    assert (result.state, result.code, len(bench.intent.refunds)) == (RefundState.FAILED, "declined", 1)
