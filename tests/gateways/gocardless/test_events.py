"""Webhooks, the sweep of the list of events, and payouts."""

from datetime import timedelta

import pytest

from payment_plans.domain.errors import Invalid, Unauthenticated
from payment_plans.gateways.port import GatewayEvent, PayoutLineKind
from tests.gateways.gocardless.stand_in.server import signed, webhook
from tests.gateways.test_contract_abilities import begin_setup, heard, payments_in, swept, traced


def test_nobody_can_sign_for_a_merchant_with_no_secret(bench):
    del bench.credentials["webhook_secret"]
    with pytest.raises(Unauthenticated):
        bench.gateway.read_events(*webhook([], secret=""))


@pytest.mark.parametrize("signature", ["", "é", "0" * 64])
def test_a_wrong_signature_is_refused(bench, signature):
    with pytest.raises(Unauthenticated):
        bench.gateway.read_events(b'{"events": []}', {"webhook-signature": signature})


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"\xff",
        b"[]",
        b"{}",
        b'{"events": 1}',
        b'{"events": [1]}',
        pytest.param(b"[" * 99_999, id="deep"),
    ],
)
def test_a_signed_body_that_is_no_webhook_is_invalid(bench, body):
    with pytest.raises(Invalid, match=r"^body: "):
        bench.gateway.read_events(*signed(body))


def test_events_that_change_nothing_or_repeat_each_other_are_dropped(bench):
    bench.collect(bench.attempt())
    bench.wait(days=5)
    other = {"id": "EV1", "resource_type": "creditors", "action": "updated", "links": {"creditor": "CR1"}}
    events = bench.gateway.read_events(*webhook([*bench.books.all("events"), other]))
    assert [(event.payment_id, event.outcome) for event in events] == [("", None), ("pi_a", "succeeded")]


def test_an_event_without_metadata_is_traced_to_its_payment_refund_or_setup(bench):
    charge = bench.attempt()
    bench.books.payment(charge.token, 500)
    bench.collect(charge)
    bench.refund(bench.order(charge, 300))
    setup_id = bench.complete_setup(begin_setup(bench)).rpartition("=")[2]
    bare = [event | {"resource_metadata": None} for event in bench.books.all("events")]
    assert {
        event for event in traced(bench.gateway, bench.gateway.read_events(*webhook(bare))) if not event.token
    } == {
        GatewayEvent("pi_a", attempt=1),
        GatewayEvent("pi_a", refund=1),
        GatewayEvent(setup_id=setup_id, customer_id="cus_a", purpose="plan a"),
    }
    assert bench.gateway.trace("payments/PMOTHER") is None


def test_a_retry_in_the_dashboard_is_heard_of(bench):
    reference = bench.collect(bench.attempt("fails insufficient_funds")).reference
    bench.deliveries()
    bench.books.retry(reference)
    assert heard(bench) == [GatewayEvent("pi_a", attempt=1)]


@pytest.mark.parametrize("live", [True, False])
def test_a_sweep_misses_no_event_that_is_late_or_comes_between_its_pages(bench, live):
    bench.site.access_token = bench.credentials["access_token"] = "of_no_known_mode"
    bench.site.page_size, gateway = 3, bench.gateway_of("mer_a", live)
    early, late, between = ([bench.books.mandate() for _ in range(n)] for n in (4, 1, 1))
    _, cursor = swept(gateway)
    bench.wait(days=1)
    bench.end_mandate(late[0])
    hidden = bench.books.resources["events"].popitem()
    bench.wait(hours=2)
    for token in early:
        bench.end_mandate(token)
    page = gateway.events_after(cursor)
    bench.wait(days=1)
    bench.end_mandate(between[0])
    _, cursor = swept(gateway, page.cursor)
    bench.books.resources["events"].update([hidden])
    assert page.more
    assert {event.token for event in swept(gateway, cursor)[0]} == {*early, *late, *between}


def test_the_first_sweep_goes_back_thirty_days(bench):
    for name in ("pi_old", "pi_new"):
        bench.collect(bench.attempt(payment_id=name))
        bench.wait(days=20)
    assert payments_in(swept(bench.gateway)[0]) == {"pi_new"}


def every_line(bench):
    payouts, lines = list(bench.gateway.payouts(bench.start.date(), bench.now.date() + timedelta(days=5))), []
    for payout in reversed(payouts):
        page = bench.gateway.payout_lines(payout, None)
        lines += page.lines
        while page.cursor:
            page = bench.gateway.payout_lines(payout, page.cursor)
            lines += page.lines
    return payouts, lines


def test_fees_in_tenths_of_a_penny_add_up_over_pages(bench):
    bench.site.page_size = 3
    for n in range(7):
        bench.gateway.charge(bench.attempt(payment_id=f"pi_{n}", amount_cents=1040))
    bench.wait(days=10)
    [payout], lines = every_line(bench)
    assert (sum(x.amount_cents for x in lines), sum(x.fee_cents for x in lines)) == (7280, 73)
    assert (payout.amount_cents, payout.state, str(payout.arrives_on)) == (7207, "paid", "2027-01-18")


def test_money_taken_back_and_given_back_has_lines_of_its_own(bench):
    reference = bench.collect(bench.attempt()).reference
    bench.charge_back(reference)
    bench.reinstate(reference)
    bench.books.fail(reference)
    bench.pay_out()
    assert [(x.kind, x.amount_cents, x.payment_id) for x in every_line(bench)[1] if not x.fee_cents] == [
        (PayoutLineKind.CHARGE, 1000, "pi_a"),
        (PayoutLineKind.RETURN, -1000, "pi_a"),
        (PayoutLineKind.REINSTATEMENT, 1000, "pi_a"),
        (PayoutLineKind.RETURN, -1000, "pi_a"),
    ]


def test_a_payout_can_bounce_and_is_itemized_for_six_months(bench):
    bench.collect(bench.attempt())
    bench.wait(days=5)
    bench.books.all("payouts")[0]["status"] = "bounced"
    [payout], _ = every_line(bench)
    bench.wait(days=190)
    assert (payout.state, bench.gateway.payout_lines(payout, None)) == ("failed", None)
