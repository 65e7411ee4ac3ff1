"""3-D Secure, and the PaymentIntents that it leaves open."""

from dataclasses import replace

import pytest

from payment_plans.domain.accounts.charge import CANCELED, Outcome, Remedy
from payment_plans.gateways.port import CredentialsRejected, RequestRefused
from payment_plans.gateways.stripe import charges
from tests.gateways.benches import RETURN_URL


@pytest.fixture
def bench(stripe_bench):
    return stripe_bench


def statuses(bench):
    return [intent.status(bench.now) for intent in bench.books.intents.values()]


def test_only_a_card_is_charged_on_session(bench):
    for name, token in (("pi_card", "tok_ok"), ("pi_bank", "tok_bank_ok")):
        bench.gateway.charge(replace(bench.attempt(token, name), return_url=RETURN_URL))
    names = ("off_session", "return_url", "setup_future_usage")
    sent = [[intent.params.get(name) for name in names] for intent in bench.books.intents.values()]
    assert sent == [[None, RETURN_URL, "off_session"], [True, None, None]]


@pytest.mark.parametrize("left", ["absent", "waiting", "failed"])
def test_an_open_intent_is_canceled_before_a_retry_and_can_no_longer_be_paid(bench, left):
    charge = bench.cancelable()
    first = bench.gateway.charge(replace(charge, return_url=None) if left == "absent" else charge)
    bench.gateway.charge(replace(charge, payment_id="pi_other"))
    if left == "failed":
        bench.authenticate(first.action_url, passes=False)
    second = bench.gateway.charge(replace(charge, attempt=2))
    assert bench.gateway.charge(replace(charge, attempt=2)) == second
    for page in filter(None, (first.action_url, second.action_url)):
        bench.authenticate(page, passes=True)
    assert statuses(bench) == ["canceled", "requires_action", "succeeded"]
    code = "authentication_required" if left == "absent" else CANCELED
    assert [(r.outcome, r.code) for r in bench.find(charge)] == [
        (Outcome.DECLINED, code),
        (Outcome.SUCCEEDED, None),
    ]


def test_an_ordinary_decline_is_left_as_it_is(bench):
    charge = bench.attempt("tok_insufficient_funds")
    for attempt in (1, 2):
        bench.gateway.charge(replace(charge, attempt=attempt))
    assert statuses(bench) == ["requires_payment_method"] * 2


@pytest.mark.parametrize("call", ["retry", "cancel"])
def test_a_payer_who_finishes_just_before_the_cancellation_pays_once(bench, monkeypatch, call):
    charge, cancel = bench.cancelable(), charges._cancel
    first = bench.gateway.charge(charge)

    def overtaken(*args):
        bench.authenticate(first.action_url, passes=True)
        return cancel(*args)

    monkeypatch.setattr(charges, "_cancel", overtaken)
    if call == "retry":
        with pytest.raises(RequestRefused, match="just completed"):
            bench.gateway.charge(replace(charge, attempt=2))
    else:
        assert bench.gateway.cancel(bench.lookup(charge, first.reference)).outcome is Outcome.SUCCEEDED
    assert statuses(bench) == ["succeeded"]


@pytest.mark.parametrize(("fault", "on"), [("503", "GET"), ("503", "POST"), ("drop_reply", "POST")])
def test_a_retry_is_not_sent_while_an_earlier_intent_may_be_open(bench, fault, on):
    charge = bench.cancelable()
    bench.gateway.charge(charge)
    bench.stripe.fail(fault, on=on)
    with pytest.raises(RequestRefused) as raised:
        bench.gateway.charge(replace(charge, attempt=2))
    assert (isinstance(raised.value, CredentialsRejected), bench.charges) == (False, 1)
    bench.stripe.recover()
    bench.gateway.charge(replace(charge, attempt=2))
    assert statuses(bench) == ["canceled", "requires_action"]


def test_a_failed_challenge_is_not_hidden_by_a_late_cancellation(bench):
    charge = bench.cancelable()
    sent = bench.gateway.charge(charge)
    bench.authenticate(sent.action_url, passes=False)
    assert bench.gateway.cancel(bench.lookup(charge, sent.reference)).remedy is Remedy.AUTHENTICATION


def test_a_bank_debit_cannot_be_called_back(bench):
    charge = bench.attempt("tok_bank_ok")
    sent = bench.gateway.charge(charge)
    assert (sent.cancelable, bench.gateway.cancel(bench.lookup(charge, sent.reference))) == (False, sent)


@pytest.mark.parametrize(
    ("token", "reason", "remedy"),
    [
        ("tok_authentication_required", "requested_by_customer", Remedy.DECISION),
        ("tok_authentication_required", None, Remedy.DECISION),
        ("tok_authentication_required", "abandoned", None),
        ("tok_authentication_required", "automatic", None),
        ("tok_bank_ok", "abandoned", Remedy.DECISION),
    ],
)
def test_what_a_person_canceled_at_stripe_waits_for_a_person(bench, token, reason, remedy):
    charge = replace(bench.attempt(token), return_url=RETURN_URL)
    bench.gateway.charge(charge)
    bench.intent.canceled, bench.intent.cancellation_reason = True, reason
    assert [(r.code, r.hard, r.remedy) for r in bench.find(charge)] == [(CANCELED, False, remedy)]
