"""Whose fault a failure is. An instrument's must end in a decline, and the account's must not."""

import pytest

from payment_plans.domain.accounts.charge import Outcome, Remedy
from payment_plans.gateways.port import CredentialsRejected
from payment_plans.gateways.stripe.currencies import BANK_DEBITS
from payment_plans.gateways.stripe.objects import Intent
from payment_plans.gateways.stripe.results import result_of
from tests.gateways.benches import START

KINDS = [*BANK_DEBITS.items(), ("INR", "card")]


@pytest.fixture
def bench(stripe_bench):
    return stripe_bench


def verdict(result):
    return result.outcome, result.code, result.hard


def attempts(shop, plan):
    return [(a["outcome"], a["code"]) for payment in shop.payments(plan) for a in payment["attempts"]]


@pytest.mark.parametrize(("currency", "kind"), BANK_DEBITS.items())
def test_a_debit_relies_on_the_mandate_that_stripe_holds_and_never_asserts_one(bench, currency, kind):
    assert bench.gateway.charge(bench.attempt(type=kind, currency=currency)).outcome is Outcome.PENDING
    named = {name: value for name, value in bench.intent.params.items() if name.startswith("mandate")}
    assert named == ({"mandate": next(iter(bench.books.mandates))} if kind == "acss_debit" else {})


@pytest.mark.parametrize(("currency", "kind"), KINDS)
def test_an_instrument_without_a_mandate_is_a_hard_decline(bench, currency, kind):
    result = bench.gateway.charge(bench.attempt(type=kind, currency=currency, lacks_mandate=True))
    assert (*verdict(result), result.reference) == (Outcome.DECLINED, "no_mandate", True, bench.intent.id)
    assert result.remedy is Remedy.MANDATE


@pytest.mark.parametrize("loses_reply", [False, True])
def test_a_lapsed_mandate_is_tried_once_and_raises_no_alarm(stripe_shop, loses_reply):
    plan = stripe_shop.plan("tok_bank_ok")
    (method,) = stripe_shop.stripe.books.methods.values()
    method.lacks_mandate, stripe_shop.stripe.lists_events = True, False
    stripe_shop.stripe.fail("drop_reply", times=int(loses_reply))
    stripe_shop.advance_to("2027-01-10T04:00:00Z")
    assert attempts(stripe_shop, plan) == [("declined", "no_mandate")]
    stripe_shop.advance_to("2027-02-28")
    assert len(stripe_shop.intents) == 1


def test_an_account_blocked_since_it_was_saved_is_a_hard_decline(bench):
    charge = bench.attempt("tok_bank_ok")
    bench.books.methods[charge.token].blocked = True
    expected = (Outcome.DECLINED, "payment_method_bank_account_blocked", True)
    assert verdict(bench.gateway.charge(charge)) == expected


@pytest.mark.parametrize(
    ("code", "hard"),
    [
        ("account_number_invalid", True),
        ("billing_invalid_mandate", True),
        ("india_recurring_payment_mandate_canceled", True),
        ("payment_intent_mandate_invalid", True),
        ("routing_number_invalid", True),
        ("bank_account_verification_failed", False),
        ("card_decline_rate_limit_exceeded", False),
        ("expired_card", False),
        ("expired_payment_method", False),
        ("financial_connections_account_inactive", False),
        ("invalid_charge_amount", False),
        ("payment_method_billing_details_address_missing", False),
        ("payment_method_restricted", False),
    ],
)
def test_a_request_refused_for_its_instrument_is_a_decline(bench, code, hard):
    assert verdict(bench.gateway.charge(bench.attempt(refusal=code))) == (Outcome.DECLINED, code, hard)


@pytest.mark.parametrize(("currency", "kind"), [("USD", "us_bank_account"), ("EUR", "sepa_debit")])
@pytest.mark.parametrize(
    ("code", "hard"),
    [
        ("account_frozen", True),
        ("authorization_revoked", True),
        ("bank_account_closed", True),
        ("bank_account_frozen", True),
        ("bank_account_invalid_details", True),
        ("bank_ownership_changed", True),
        ("branch_does_not_exist", True),
        ("debit_authorization_not_match", True),
        ("debit_disputed", True),
        ("debits_not_supported_for_account", True),
        ("invalid_routing_number", True),
        ("recipient_deceased", True),
        ("tokenized_account_number_deactivated", True),
        ("generic_could_not_process", False),
        ("insufficient_funds", False),
        ("refer_to_customer", False),
    ],
)
def test_a_failed_debit_has_the_banks_reason_and_is_final_if_that_is(bench, currency, kind, code, hard):
    charge = bench.attempt(type=kind, currency=currency, decline=code)
    bench.gateway.charge(charge)
    bench.wait(days=4)
    assert [verdict(result) for result in bench.find(charge)] == [(Outcome.DECLINED, code, hard)]


@pytest.mark.parametrize(
    ("code", "revokes"),
    [
        ("authorization_revoked", True),
        ("debit_disputed", True),
        ("debit_not_authorized", True),
        ("account_closed", False),
    ],
)
def test_a_charge_that_fails_after_success_ends_consent_if_the_payer_refused_it(code, revokes):
    charge = {"id": "ch_1", "status": "failed", "failure_code": code}
    intent = Intent(id="pi_1", status="succeeded", amount=1000, currency="eur", latest_charge=charge)
    assert verdict(result_of(intent, 1, START, START)) == (Outcome.RETURNED, code, revokes)


@pytest.mark.parametrize("status", [400, 402])
@pytest.mark.parametrize(
    "code",
    [
        "capability_not_active",
        "charge_exceeds_source_limit",
        "charge_exceeds_transaction_limit",
        "payment_method_unactivated",
        "sepa_unsupported_account",
        "testmode_charges_only",
    ],
)
def test_a_fault_of_the_account_is_no_decline_however_it_is_learnt(bench, status, code):
    charge = bench.attempt("tok_bank_ok")
    bench.books.account_fault = status, code
    with pytest.raises(CredentialsRejected, match=code):
        bench.gateway.charge(charge)
    bench.wait(hours=2)
    assert bench.find(charge) == []


@pytest.mark.parametrize("loses_reply", [False, True])
def test_a_payment_over_the_merchants_weekly_limit_waits_and_is_collected_once(
    stripe_shop, logs, loses_reply
):
    logs.errors_expected = True
    shop, books = stripe_shop, stripe_shop.stripe.books
    plan = shop.plan("tok_bank_ok", failed_payment_fee_cents=100)
    books.account_fault = 402, "charge_exceeds_source_limit"
    shop.stripe.fail("drop_reply", times=int(loses_reply))
    shop.advance_to("2027-01-10T03:10:00Z")
    shop.jump_to("2027-01-11T01:00:00Z")  # Late enough to be looked up, while Stripe still has the key.
    shop.run()
    assert {error.getMessage() for error in logs.errors} == {"Gateway credentials rejected"}
    books.account_fault = None
    shop.jump_to("2027-01-11T04:00:00Z")
    shop.run()
    shop.advance_to("2027-01-16")
    assert (attempts(shop, plan), shop.charged()) == ([("succeeded", None)], [("2027-01-11", 1000)])


def test_a_pending_debit_that_fails_on_the_account_does_not_stay_pending(bench):
    charge = bench.attempt("tok_bank_ok", decline="charge_exceeds_source_limit")
    pending = bench.gateway.charge(charge)
    bench.wait(days=4)
    expected = (Outcome.DECLINED, "charge_exceeds_source_limit", False)
    assert [verdict(result) for result in bench.find(charge, pending.reference)] == [expected]
