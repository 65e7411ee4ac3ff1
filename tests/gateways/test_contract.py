"""What the engine relies on in any gateway. A new one passes this by adding a bench."""

from dataclasses import replace
from datetime import timedelta

import pytest

from payment_plans.domain.accounts.charge import Outcome, RefundState
from payment_plans.domain.errors import Invalid, Refusal
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.gateways.port import GatewayUnavailable, RequestRefused

DAY, HOUR = timedelta(days=1), timedelta(hours=1)
cards = pytest.mark.needs("cards")


def on_card(*values):
    return pytest.param(*values, marks=cards)


@pytest.mark.parametrize(
    ("token", "kind", "us_bank"),
    [on_card("tok_ok", InstrumentType.CARD, False), ("tok_bank_ok", InstrumentType.BANK_DEBIT, True)],
)
def test_a_token_tells_its_kind(bench, token, kind, us_bank):
    facts = bench.gateway.inspect(bench.instrument(token, "USD"))
    assert (facts.type, facts.us_bank, facts.lacks_mandate) == (kind, us_bank, None)


@pytest.mark.parametrize("token", ["pm_unknown", "../customers", "4242424242424242", "pm_é"])
def test_an_unknown_token_is_invalid(bench, token):
    with pytest.raises(Invalid, match=r"^token: "):
        bench.gateway.inspect(token)


def test_both_ends_of_the_limits_can_be_charged_and_read_back(bench):
    for currency in bench.currencies:
        limits = bench.gateway.limits(currency)
        for cents in (limits.minimum, limits.maximum):
            charge = bench.attempt(payment_id=f"pi_{currency}_{cents}", amount_cents=cents, currency=currency)
            result = bench.collect(charge)
            assert (currency, result.outcome, result.amount_cents) == (currency, Outcome.SUCCEEDED, cents)
            assert bench.find(charge) == [result]


@pytest.mark.needs("recipients")
def test_a_mapped_recipient_gets_the_gateways_name(bench):
    assert bench.gateway.recipient("north", {"north": "acct_1"}) == "acct_1"


@pytest.mark.parametrize(
    ("token", "code", "hard"),
    [
        on_card("tok_insufficient_funds", "insufficient_funds", False),
        on_card("tok_stolen_card", "stolen_card", True),
        ("tok_bank_insufficient_funds", "insufficient_funds", False),
    ],
)
def test_a_decline_is_a_result_and_reads_the_same_later(bench, token, code, hard):
    charge, code = bench.attempt(token), bench.codes.get(code, code)
    result = bench.collect(charge)
    assert (result.outcome, result.code, result.hard, result.check_at) == (Outcome.DECLINED, code, hard, None)
    assert bench.find(charge) == [result]


@pytest.mark.parametrize("hours", [0, 23])
@pytest.mark.parametrize("token", [on_card("tok_ok"), on_card("tok_insufficient_funds"), "tok_bank_ok"])
def test_the_same_key_within_a_day_is_one_charge(bench, token, hours):
    charge = bench.attempt(token)
    first = bench.gateway.charge(charge)
    bench.wait(hours=hours)
    again = bench.gateway.charge(charge)
    assert (again.outcome, again.reference, bench.charges) == (first.outcome, first.reference, 1)


def test_an_expired_key_charges_again_and_both_charges_are_found(bench):
    charge = bench.attempt()
    bench.gateway.charge(charge)
    bench.move_to(bench.now + bench.key_life + HOUR)
    bench.gateway.charge(charge)
    assert len({result.reference for result in bench.find(charge)}) == 2


def test_a_key_with_another_amount_is_an_unknown_outcome_and_no_charge(bench):
    charge = bench.attempt()
    bench.gateway.charge(charge)
    with pytest.raises(GatewayUnavailable) as raised:
        bench.gateway.charge(replace(charge, amount_cents=2000))
    assert not isinstance(raised.value, RequestRefused)
    assert bench.charges == 1


@pytest.mark.parametrize("hours", [0, 25, 24 * 400])
def test_a_charge_whose_reply_was_lost_is_found_at_any_age(bench, hours):
    charge = bench.attempt("tok_lost_reply")
    with pytest.raises(GatewayUnavailable) as raised:
        bench.gateway.charge(charge)
    assert not isinstance(raised.value, RequestRefused)
    bench.wait(hours=hours)
    assert [(r.attempt, bench.settle(charge, r).outcome) for r in bench.find(charge)] == [
        (1, Outcome.SUCCEEDED)
    ]
    assert bench.charges == 1


def test_a_lookup_finds_every_attempt_of_its_payment_and_nothing_else(bench):
    charge = bench.attempt("tok_declines_twice")
    assert bench.find(charge) == []
    for attempt in (1, 2, 3):
        bench.collect(replace(charge, attempt=attempt))
    bench.gateway.charge(replace(charge, payment_id=bench.payment_id("pi_other")))
    found = [(result.attempt, result.outcome) for result in bench.find(charge)]
    assert found == [(1, Outcome.DECLINED), (2, Outcome.DECLINED), (3, Outcome.SUCCEEDED)]


@pytest.mark.parametrize(
    ("token", "course", "code", "hard"),
    [
        ("tok_bank_ok", ["pending", "succeeded"], None, False),
        ("tok_bank_insufficient_funds", ["pending", "declined"], "insufficient_funds", False),
        ("tok_bank_returned", ["pending", "succeeded", "returned"], "insufficient_funds", False),
        ("tok_bank_unauthorized", ["pending", "succeeded", "returned"], "debit_not_authorized", True),
    ],
)
def test_asking_when_told_to_follows_a_bank_debit_to_its_end(bench, token, course, code, hard):
    charge = bench.attempt(token)
    seen = [bench.gateway.charge(charge)]
    while seen[-1].check_at:
        assert bench.now < seen[-1].check_at < bench.start + bench.watches_for
        bench.follow(seen[-1])
        seen += bench.find(charge, seen[-1].reference)
    assert list(dict.fromkeys(result.outcome for result in seen)) == course
    assert (seen[-1].code, seen[-1].hard) == (bench.codes.get(code, code), hard)


@pytest.mark.parametrize("waits", [(0,), (25, 24 * 400)], ids=["at once", "late"])
def test_a_refund_is_made_once_however_late_it_is_repeated(bench, waits):
    charge = bench.attempt()
    bench.collect(charge)
    order = bench.order(charge, 300)
    results = [bench.refund(order)]
    for hours in waits:
        bench.wait(hours=hours)
        results.append(bench.gateway.refund(order))
    answers = {(result.state, result.amount_cents, result.reference) for result in results}
    assert [answer[:2] for answer in answers] == [(RefundState.SUCCEEDED, 300)]
    assert bench.refunded == 300


def test_equal_refunds_are_told_apart_and_never_exceed_the_charge(bench):
    charge = bench.attempt()
    bench.collect(charge)
    states = [bench.refund(bench.order(charge, 400, number)).state for number in (1, 2, 3)]
    assert states == [RefundState.SUCCEEDED, RefundState.SUCCEEDED, RefundState.FAILED]
    assert bench.refunded == 800


@pytest.mark.parametrize(
    ("token", "days"),
    [on_card("tok_insufficient_funds", 0), ("tok_bank_insufficient_funds", 15), ("tok_bank_returned", 30)],
)
def test_money_that_is_not_held_cannot_be_refunded(bench, token, days):
    charge = bench.attempt(token)
    bench.gateway.charge(charge)
    bench.wait(days=days)
    result = bench.gateway.refund(bench.order(charge, 1000))
    assert (result.state, result.check_at, bench.refunded) == (RefundState.FAILED, None, 0)


def test_history_has_a_charge_at_once(bench):
    charge = bench.attempt()
    result = bench.gateway.charge(charge)
    recorded = bench.gateway.history(bench.start - HOUR, bench.now + HOUR)
    found = [r.result for r in recorded if r.payment_id == charge.payment_id]
    assert [(r.reference, r.outcome) for r in found] == [(result.reference, result.outcome)]


def test_history_has_this_merchants_charges_in_a_half_open_range(bench):
    charges, other = {}, bench.currencies[-1]
    for name in ("early", "paid", "back", "late"):
        token, currency = ("tok_bank_returned", bench.currency) if name == "back" else (None, other)
        charges[name] = bench.attempt(token, f"pi_{name}", currency=currency)
        bench.gateway.charge(charges[name])
        bench.gateway_of("mer_b").charge(bench.attempt(payment_id=f"pi_not_{name}"))
        bench.wait(days=1)
    bench.wait(days=30)
    bench.refund(bench.order(charges["paid"], 300))
    rows = {
        (r.payment_id, r.currency, r.at, r.result.outcome, r.result.amount_cents, r.refunded_cents)
        for r in bench.gateway.history(bench.start + DAY, bench.start + 3 * DAY)
    }
    assert rows == {
        ("pi_paid", other, bench.start + DAY, Outcome.SUCCEEDED, 1000, 300),
        ("pi_back", bench.currency, bench.start + 2 * DAY, Outcome.RETURNED, 1000, 0),
    }


def test_a_setup_that_never_began_is_invalid(bench):
    with pytest.raises(Invalid, match=r"^setup: "):
        bench.gateway.finish_setup("cs_test_unknown", "cus_a")


def test_an_unsigned_event_is_refused(bench):
    with pytest.raises(Refusal):
        bench.gateway.read_event(b'{"type": "payment_intent.succeeded"}', {})
