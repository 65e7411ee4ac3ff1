"""What the engine relies on in a gateway that can do more. Each ability asks a little more of the bench.

| Ability | The bench gives |
|---|---|
| `cancels` | `cancelable()`: an attempt, not yet sent, that will wait at the gateway |
| `authentication` | `authenticate(url, passes)`: plays the payer of `tok_authentication_required` |
| `events` | `deliveries()`: each body and its headers, as sent since last asked; `requests`: a count |
| `payouts` | `pay_out()`: the vendor pays out all that it holds |
| `refunds_there` | `refund_there(reference, cents)`, as in the vendor's dashboard |
| `chargebacks` | `charge_back(reference)` and `reinstate(reference)`, of the whole |
| `mandates` | `end_mandate(token)` and `restore_mandate(token)`, for a bank account in GBP |
| `setups` | `complete_setup(url)`: plays the payer, and answers with the address that they come back to |
"""

from dataclasses import replace
from datetime import timedelta
from urllib.parse import parse_qs, urlsplit

import pytest

from payment_plans.domain.accounts.charge import CANCELED, Outcome, RefundState, Remedy
from payment_plans.domain.errors import Invalid, Unauthenticated
from payment_plans.gateways.port import Cancels, HasEvents, HasPayouts, PayoutLineKind, Setup
from tests.gateways.benches import RETURN_URL, AccountBench

needs = pytest.mark.needs
MONTH = timedelta(days=30)


def traced(gateway, events):
    return [known for event in events if (known := gateway.trace(event.subject) if event.subject else event)]


def heard(bench):
    """What the events sent since it last listened concern."""
    events = [event for delivery in bench.deliveries() for event in bench.gateway.read_events(*delivery)]
    return traced(bench.gateway, events)


def swept(gateway, cursor=None):
    page = gateway.events_after(cursor)
    events = list(page.events)
    while page.more:
        page = gateway.events_after(page.cursor)
        events += page.events
    return traced(gateway, events), page.cursor


def payments_in(events):
    return {event.payment_id for event in events if event.payment_id}


def standing(bench, charge):
    [result] = bench.find(charge)
    assert bench.find(charge, result.reference) == [result]
    return result


def begin_setup(bench):
    return bench.gateway.start_setup(Setup("cus_a", "GBP", None, None, RETURN_URL, "plan a"))


def test_a_bench_declares_each_ability_that_its_gateway_has(bench):
    if isinstance(bench, AccountBench):
        pytest.skip("An account sends no events here, and makes no payouts.")
    protocols = {"cancels": Cancels, "events": HasEvents, "payouts": HasPayouts}
    has = {name for name, protocol in protocols.items() if isinstance(bench.gateway, protocol)}
    assert has == bench.abilities & protocols.keys()


@needs("cancels")
def test_a_canceled_charge_reads_as_canceled_however_often_it_is_asked(bench):
    charge = bench.cancelable()
    sent = bench.gateway.charge(charge)
    assert (sent.outcome, sent.cancelable) == (Outcome.PENDING, True)
    lookup = bench.lookup(charge, sent.reference)
    answers = [bench.gateway.cancel(lookup), bench.gateway.cancel(lookup), standing(bench, charge)]
    assert {(r.outcome, r.code, r.hard, r.cancelable) for r in answers} == {
        (Outcome.DECLINED, CANCELED, False, False)
    }


@needs("cancels")
def test_a_cancellation_that_comes_too_late_tells_where_the_charge_stands(bench):
    charge = bench.attempt()
    paid = bench.collect(charge)
    answer = bench.gateway.cancel(bench.lookup(charge, paid.reference))
    assert (answer.outcome, answer.cancelable) == (Outcome.SUCCEEDED, False)
    assert standing(bench, charge).outcome is Outcome.SUCCEEDED


@needs("authentication")
def test_a_card_that_needs_its_holder_is_not_retired(bench):
    charge = bench.attempt("tok_authentication_required")
    result = bench.gateway.charge(charge)
    assert (result.outcome, result.hard, result.remedy) == (Outcome.DECLINED, False, Remedy.AUTHENTICATION)
    assert standing(bench, charge) == result


@needs("authentication")
@pytest.mark.parametrize(
    ("passes", "expected"),
    [(True, (Outcome.SUCCEEDED, None)), (False, (Outcome.DECLINED, Remedy.AUTHENTICATION))],
)
def test_a_payer_who_is_present_authenticates_on_the_gateways_page(bench, passes, expected):
    charge = replace(bench.attempt("tok_authentication_required"), return_url=RETURN_URL)
    sent = bench.gateway.charge(charge)
    assert (sent.outcome, sent.cancelable) == (Outcome.PENDING, True)
    bench.authenticate(standing(bench, charge).action_url, passes)
    result = standing(bench, charge)
    assert (result.outcome, result.remedy, result.hard, result.action_url) == (*expected, False, None)


@needs("events")
@pytest.mark.parametrize("token", ["tok_bank_ok", "tok_bank_insufficient_funds"])
def test_the_banks_answer_comes_as_an_event_that_names_the_payment(bench, token):
    charge = bench.attempt(token)
    sent = bench.gateway.charge(charge)
    bench.deliveries()
    result = bench.settle(charge, sent)
    events = [event for event in heard(bench) if event.payment_id]
    assert payments_in(events) == {charge.payment_id}
    assert any(event.outcome in (None, result.outcome) for event in events)


@needs("events")
def test_reading_events_asks_the_gateway_nothing(bench):
    bench.gateway.charge(bench.attempt("tok_bank_returned"))
    bench.wait(days=30)
    deliveries, before = bench.deliveries(), bench.requests
    assert [event for delivery in deliveries for event in bench.gateway.read_events(*delivery)]
    assert bench.requests == before


@needs("events")
def test_an_altered_or_unsigned_event_is_refused(bench):
    bench.collect(bench.attempt())
    body, headers = bench.deliveries()[-1]
    for delivery in ((body + b" ", headers), (body, {})):
        with pytest.raises(Unauthenticated):
            bench.gateway.read_events(*delivery)


@needs("events")
def test_events_name_no_payment_of_another_merchant_on_the_same_account(bench):
    bench.gateway_of("mer_b").charge(bench.attempt("tok_bank_returned", "pi_theirs"))
    bench.gateway.charge(bench.attempt("tok_bank_returned", "pi_ours"))
    bench.wait(days=25)
    assert payments_in(heard(bench)) == payments_in(swept(bench.gateway)[0]) == {"pi_ours"}


@needs("events")
def test_a_sweep_goes_on_from_its_cursor(bench):
    bench.collect(bench.attempt(payment_id="pi_first"))
    bench.wait(days=10)
    events, cursor = swept(bench.gateway)
    assert payments_in(events) == {"pi_first"}
    bench.wait(days=2)
    _, cursor = swept(bench.gateway, cursor)
    bench.collect(bench.attempt(payment_id="pi_second"))
    bench.wait(days=2)
    assert payments_in(swept(bench.gateway, cursor)[0]) == {"pi_second"}


@needs("refunds_there")
def test_a_charge_lists_its_refunds_and_numbers_only_ours(bench):
    charge = bench.attempt()
    paid = bench.collect(charge)
    ours = bench.refund(bench.order(charge, 100))
    bench.refund_there(paid.reference, 400)
    result = standing(bench, charge)
    assert result.outcome is Outcome.SUCCEEDED
    assert {(r.amount_cents, r.number, r.reference == ours.reference) for r in result.refunds} == {
        (100, 1, True),
        (400, None, False),
    }
    assert RefundState.FAILED not in {refund.state for refund in result.refunds}


@needs("chargebacks")
def test_a_charge_follows_a_chargeback_and_its_reversal(bench):
    charge = bench.attempt()
    paid = bench.collect(charge)
    bench.charge_back(paid.reference)
    back = standing(bench, charge)
    assert (back.outcome, back.hard, back.returned_cents or 1000) == (Outcome.RETURNED, True, 1000)
    bench.reinstate(paid.reference)
    assert standing(bench, charge).outcome is Outcome.SUCCEEDED


@needs("events", "refunds_there", "chargebacks")
@pytest.mark.parametrize("move", ["refund", "chargeback", "reinstatement"])
def test_money_moved_at_the_gateway_is_heard_of_with_no_outcome_that_would_spare_the_asking(bench, move):
    charge = bench.attempt()
    reference = bench.collect(charge).reference
    bench.wait(days=10)
    if move == "reinstatement":
        bench.charge_back(reference)
    bench.deliveries()
    if move == "refund":
        bench.refund_there(reference, 400)
    else:
        (bench.charge_back if move == "chargeback" else bench.reinstate)(reference)
    assert (charge.payment_id, None, None) in {(e.payment_id, e.outcome, e.refund) for e in heard(bench)}


@needs("mandates", "events")
def test_an_instrument_follows_its_mandate(bench):
    charge = bench.attempt("tok_bank_ok", currency="GBP")
    bench.deliveries()
    bench.end_mandate(charge.token)
    assert charge.token in {event.token for event in heard(bench)}
    assert bench.gateway.inspect(charge.token, charge.gateway_customer).lacks_mandate
    result = bench.gateway.charge(charge)
    assert (result.outcome, result.hard, result.remedy) == (Outcome.DECLINED, True, Remedy.MANDATE)
    bench.restore_mandate(charge.token)
    assert charge.token in {event.token for event in heard(bench)}
    assert bench.gateway.inspect(charge.token, charge.gateway_customer).lacks_mandate is None


@needs("setups")
def test_a_setup_gives_a_token_to_its_own_customer_alone(bench):
    [setup_id] = parse_qs(urlsplit(bench.complete_setup(begin_setup(bench))).query)["setup"]
    with pytest.raises(Invalid, match=r"^setup: "):
        bench.gateway.finish_setup(setup_id, "cus_b")
    assert bench.gateway.inspect(bench.gateway.finish_setup(setup_id, "cus_a")).lacks_mandate is None


@needs("setups", "events")
def test_a_setup_is_heard_of_though_the_payer_never_comes_back(bench):
    bench.complete_setup(begin_setup(bench))
    [(setup_id, *rest)] = {(e.setup_id, e.customer_id, e.purpose) for e in heard(bench) if e.setup_id}
    assert rest == ["cus_a", "plan a"]
    assert bench.gateway.inspect(bench.gateway.finish_setup(setup_id, "cus_a")).lacks_mandate is None


@needs("payouts")
def test_a_payouts_lines_add_up_to_it_and_name_our_payments(bench):
    charges = [bench.attempt(payment_id=f"pi_{cents}", amount_cents=cents) for cents in (1000, 7000)]
    bench.gateway_of("mer_b").charge(bench.attempt(payment_id="pi_theirs", amount_cents=3000))
    for charge in charges:
        bench.collect(charge)
    bench.refund(bench.order(charges[0], 300))
    bench.pay_out()
    days, lines = (bench.start.date(), (bench.now + MONTH).date()), []
    for payout in bench.gateway.payouts(*days):
        pages = [bench.gateway.payout_lines(payout, None)]
        while pages[-1].cursor:
            pages.append(bench.gateway.payout_lines(payout, pages[-1].cursor))
        own = [line for page in pages for line in page.lines]
        assert sum(line.amount_cents - line.fee_cents for line in own) == payout.amount_cents
        assert payout in bench.gateway.payouts(payout.arrives_on, payout.arrives_on)
        assert payout not in bench.gateway.payouts(payout.arrives_on + timedelta(days=1), days[1] + MONTH)
        lines += own
    assert {(x.kind, x.payment_id, x.amount_cents) for x in lines if x.kind is not PayoutLineKind.FEE} == {
        (PayoutLineKind.CHARGE, "pi_1000", 1000),
        (PayoutLineKind.CHARGE, "pi_7000", 7000),
        *[(PayoutLineKind.CHARGE, None, 3000)] * bench.merchants_share_payouts,
        (PayoutLineKind.REFUND, "pi_1000", -300),
    }
