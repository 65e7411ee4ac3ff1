"""Money that moves at Stripe without us: disputes, refunds and payouts."""

from datetime import timedelta

import pytest

from payment_plans.domain.accounts.charge import Outcome, RefundState, Remedy
from payment_plans.gateways.port import PayoutLineKind

DAY = timedelta(days=1)


@pytest.fixture
def bench(stripe_bench):
    return stripe_bench


def paid(bench, *args, **facts):
    charge = bench.attempt(*args, **facts)
    bench.collect(charge)
    return charge


def standing(bench, charge):
    [result] = bench.find(charge)
    return result


def payouts(bench):
    return list(bench.gateway.payouts(bench.start.date(), (bench.now + 9 * DAY).date()))


@pytest.mark.parametrize(
    ("status", "state", "outcome", "watched"),
    [
        ("warning_needs_response", "inquiry", Outcome.SUCCEEDED, True),
        ("warning_under_review", "inquiry", Outcome.SUCCEEDED, True),
        ("warning_closed", "won", Outcome.SUCCEEDED, False),
        ("needs_response", "open", Outcome.RETURNED, True),
        ("under_review", "open", Outcome.RETURNED, True),
        ("appeal_needs_response", "open", Outcome.RETURNED, True),
        ("appeal_under_review", "open", Outcome.RETURNED, True),
        ("prevented", "won", Outcome.SUCCEEDED, False),
        ("won", "won", Outcome.SUCCEEDED, False),
        ("lost", "lost", Outcome.RETURNED, False),
    ],
)
def test_a_dispute_is_a_return_while_it_has_the_funds_and_is_watched_until_it_is_decided(
    bench, status, state, outcome, watched
):
    charge = paid(bench)
    bench.wait(days=200)
    bench.books.dispute(bench.intent.id, "fraudulent", status)
    result = standing(bench, charge)
    assert [(d.state, d.amount_cents, d.reason) for d in result.disputes] == [(state, 1000, "fraudulent")]
    assert (result.outcome, result.hard, bool(result.check_at)) == (
        outcome,
        outcome is Outcome.RETURNED,
        watched,
    )


@pytest.mark.parametrize(
    ("reasons", "code", "hard", "remedy"),
    [
        (["bank_cannot_process"], "bank_cannot_process", False, None),
        (["insufficient_funds", "general"], "general", True, None),
        (["product_not_received", "fraudulent"], "fraudulent", True, Remedy.AGREEMENT),
    ],
)
def test_the_gravest_reason_counts(bench, reasons, code, hard, remedy):
    charge = paid(bench)
    for reason in reasons:
        bench.books.dispute(bench.intent.id, reason, amount=200)
    result = standing(bench, charge)
    assert (result.code, result.hard, result.remedy) == (code, hard, remedy)


@pytest.mark.parametrize(
    ("currency", "disputes", "returned"),
    [
        ("USD", [(200, "lost")], 200),
        ("USD", [(200, "lost"), (300, "under_review"), (400, "won"), (1000, "warning_closed")], 500),
        ("USD", [(1020, "lost")], None),
        ("USD", [(1000, "lost"), (1000, "needs_response")], None),
        ("ISK", [(20_000, "lost")], 200),
    ],
)
def test_what_is_returned_is_what_the_disputes_hold_up_to_the_whole(bench, currency, disputes, returned):
    charge = paid(bench, currency=currency)
    for amount, status in disputes:
        bench.books.dispute(bench.intent.id, status=status, amount=amount)
    result = standing(bench, charge)
    assert (result.outcome, result.returned_cents, len(result.disputes)) == (
        Outcome.RETURNED,
        returned,
        len(disputes),
    )


def test_a_refund_made_there_is_watched_while_it_can_fail_and_is_still_listed_once_it_has(bench):
    charge = paid(bench)
    bench.wait(days=200)
    refund, seen = bench.books.refund(bench.intent.id, 400, "requires_action"), []
    for refund.status in ("requires_action", "pending", "succeeded", "failed"):
        result = standing(bench, charge)
        seen += [(each.state, result.check_at and result.check_at - bench.now) for each in result.refunds]
    pending = RefundState.PENDING, timedelta(minutes=5)
    assert seen == [pending, pending, (RefundState.SUCCEEDED, 7 * DAY), (RefundState.FAILED, None)]


def test_every_refund_is_listed_oldest_first_however_many(bench):
    charge = paid(bench)
    for cents in range(1, 13):
        bench.books.refund(bench.intent.id, cents)
    [recorded] = bench.gateway.history(bench.start, bench.start + DAY)
    for result in (standing(bench, charge), recorded.result):
        assert [refund.amount_cents for refund in result.refunds] == list(range(1, 13))


def test_a_payouts_lines_tell_each_kind_of_movement(bench):
    paid(bench, payment_id="pi_won")
    bench.books.dispute(bench.intent.id, amount=200)["status"] = "won"
    paid(bench, payment_id="pi_refunded", amount_cents=9000)
    bench.books.refund(bench.intent.id, 400).status = "failed"
    paid(bench, "tok_bank_ok", "pi_back")
    bench.books.log.catch_up()
    bench.intent.failed_late = "account_closed"
    paid(bench, payment_id="pi_euros", currency="EUR")
    balance = bench.books.balance
    balance.conversions["eur"] = "usd", 1.1
    balance.add("stripe_fee", "fee", -7, "usd")
    balance.add("topup", "topup", 50, "usd", {"id": "tu_1", "object": "topup"})
    bench.pay_out()
    [payout] = payouts(bench)
    lines = bench.gateway.payout_lines(payout, None).lines
    assert sum(line.amount_cents - line.fee_cents for line in lines) == payout.amount_cents
    assert {(x.kind, x.payment_id, x.amount_cents, x.fee_cents, x.converted) for x in lines} == {
        (PayoutLineKind.CHARGE, "pi_won", 1000, 59, False),
        (PayoutLineKind.RETURN, "pi_won", -200, 1500, False),
        (PayoutLineKind.REINSTATEMENT, "pi_won", 200, 0, False),
        (PayoutLineKind.CHARGE, "pi_refunded", 9000, 291, False),
        (PayoutLineKind.REFUND, "pi_refunded", -400, 0, False),
        (PayoutLineKind.REFUND, "pi_refunded", 400, 0, False),
        (PayoutLineKind.CHARGE, "pi_back", 1000, 59, False),
        (PayoutLineKind.RETURN, "pi_back", -1000, 0, False),
        (PayoutLineKind.CHARGE, "pi_euros", 1100, 61, True),
        (PayoutLineKind.FEE, None, -7, 0, False),
        (PayoutLineKind.OTHER, None, 50, 0, False),
    }


def test_payouts_and_their_lines_are_read_to_the_last_page(bench):
    for count in [1] * 101 + [150]:
        for _ in range(count):
            bench.books.balance.add("topup", "topup", 10, "usd")
        bench.pay_out()
    large, *others = payouts(bench)
    first = bench.gateway.payout_lines(large, None)
    second = bench.gateway.payout_lines(large, first.cursor)
    references = {line.reference for line in first.lines + second.lines}
    assert (len(others), len(references), second.cursor) == (101, 150, None)


@pytest.mark.parametrize(
    ("status", "state"),
    [
        ("pending", "pending"),
        ("in_transit", "pending"),
        ("paid", "paid"),
        ("canceled", "failed"),
        ("failed", "failed"),
    ],
)
def test_a_manual_payout_has_a_state_but_no_lines(bench, status, state):
    paid(bench)
    bench.books.balance.pay_out(automatic=False)
    next(iter(bench.books.balance.payouts.values()))["status"] = status
    [payout] = payouts(bench)
    assert (payout.state, payout.currency, bench.gateway.payout_lines(payout, None)) == (state, "USD", None)
