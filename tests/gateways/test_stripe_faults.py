"""What each way of failing proves, and how long it may take."""

import subprocess
import sys
from dataclasses import replace
from itertools import count

import pytest
from botocore.exceptions import ClientError

from payment_plans.domain.accounts.charge import Outcome
from payment_plans.domain.errors import Invalid
from payment_plans.gateways import wire
from payment_plans.gateways.port import CredentialsRejected, GatewayUnavailable, RequestRefused
from payment_plans.gateways.stripe import connection
from payment_plans.gateways.stripe.credentials import check_credentials
from payment_plans.services.billing import payer_present
from payment_plans.services.billing.charging import SEND_WITHIN
from payment_plans.services.billing.payments import SYNC_READS_WITHIN, SYNC_REFUNDS_WITHIN
from payment_plans_cli.sandbox.template import Template


@pytest.fixture
def bench(stripe_bench):
    return stripe_bench


def failure_of(call, *args):
    with pytest.raises(GatewayUnavailable) as raised:
        call(*args)
    return raised.value


def with_connection(gateway, **changes):
    return replace(gateway, connection=replace(gateway.connection, **changes))


@pytest.mark.parametrize(
    ("fault", "kind", "requests", "charges"),
    [
        ("429", RequestRefused, 3, 0),
        ("lock_timeout", RequestRefused, 3, 0),
        ("403", CredentialsRejected, 1, 0),
        ("409", GatewayUnavailable, 1, 0),
        ("key_in_use", GatewayUnavailable, 1, 0),
        ("500", GatewayUnavailable, 1, 0),
        ("503", GatewayUnavailable, 1, 0),
        ("html", GatewayUnavailable, 1, 0),
        ("drop_request", GatewayUnavailable, 1, 0),
        ("late_500", GatewayUnavailable, 1, 1),
        ("drop_reply", GatewayUnavailable, 1, 1),
    ],
)
def test_only_a_certain_refusal_is_called_one_or_sent_again(bench, fault, kind, requests, charges):
    charge = bench.attempt()
    bench.stripe.fail(fault)
    assert type(failure_of(bench.gateway.charge, charge)) is kind
    assert (bench.stripe.count("POST"), bench.charges, len(bench.find(charge))) == (
        requests,
        charges,
        charges,
    )


def test_a_brief_rate_limit_is_waited_out(bench):
    bench.stripe.fail("429", times=2)
    assert bench.gateway.charge(bench.attempt()).outcome is Outcome.SUCCEEDED
    assert 0.75 <= bench.wall_time <= 1.5


def test_a_lost_reply_after_a_rate_limit_is_unknown(bench):
    bench.stripe.fail("429", times=1)
    assert type(failure_of(bench.gateway.charge, bench.attempt("tok_lost_reply"))) is GatewayUnavailable


def test_a_refused_read_after_a_decline_does_not_unsay_the_attempt(bench):
    charge = bench.attempt(decline="generic_decline")
    bench.stripe.fail("429", on="GET")
    assert type(failure_of(bench.gateway.charge, charge)) is GatewayUnavailable


def test_a_connection_that_never_opens_is_a_refusal(stripe_bench):
    charge = stripe_bench.attempt()
    stripe_bench.stripe.close()
    wire.session().close()
    assert type(failure_of(stripe_bench.gateway.charge, charge)) is RequestRefused


@pytest.mark.parametrize("on", ["GET /v1/payment_intents", "GET /v1/payment_intents/search"])
def test_a_lookup_that_fails_is_never_taken_for_empty(bench, on):
    charge = bench.attempt()
    bench.stripe.fail("503", on=on)
    failure_of(bench.find, charge)


def test_a_list_is_empty_only_if_it_is_the_customer_that_is_missing(bench):
    charge = bench.attempt()
    bench.gateway.charge(charge)
    bench.stripe.fail("404", on="GET /v1/payment_intents", times=1)
    failure_of(bench.find, charge)


def test_a_refund_whose_key_is_in_use_has_not_failed(bench):
    charge = bench.attempt()
    bench.gateway.charge(charge)
    bench.stripe.fail("key_in_use")
    assert type(failure_of(bench.gateway.refund, bench.order(charge, 300))) is GatewayUnavailable


def test_a_read_survives_one_dropped_connection(bench):
    bench.stripe.fail("drop_request", on="GET", times=1)
    assert bench.attempt().gateway_customer in bench.books.customers


@pytest.mark.parametrize("fault", ["drop_reply", "late_500"])
def test_a_refund_whose_answer_was_lost_is_found_after_its_key_expired(bench, fault):
    charge = bench.attempt()
    bench.gateway.charge(charge)
    order = bench.order(charge, 300)
    bench.stripe.fail(fault, times=1)
    failure_of(bench.gateway.refund, order)
    bench.stripe.expire_keys()
    assert (bench.gateway.refund(order).amount_cents, bench.refunded) == (300, 300)


def test_a_silent_stripe_is_given_up_on_at_the_deadline(bench):
    charge = bench.attempt()
    bench.stripe.fail("stall")  # For 30 s, and then it hangs up.
    times = iter([0.0])
    hurried = with_connection(bench.gateway, wall_time=lambda: next(times, connection.WRITE_SECONDS - 0.4))
    error = failure_of(hurried.charge, charge)
    assert "Timeout" in type(error.__context__.__cause__).__name__
    assert type(error) is GatewayUnavailable


def test_the_requests_of_one_call_share_its_deadline(bench):
    charge = bench.attempt()
    bench.stripe.requests.clear()
    bench.gateway = with_connection(bench.gateway, wall_time=count(0, connection.READ_SECONDS * 0.6).__next__)
    failure_of(bench.find, charge)
    assert bench.stripe.requests == ["GET /v1/payment_intents"]


def test_the_deadlines_fit_the_functions():
    timeouts = {n: f["Timeout"] for n, f in Template("test", {"Mode": "sandbox"}).functions().items()}
    read, write = connection.READ_SECONDS, connection.WRITE_SECONDS
    assert read < SEND_WITHIN.total_seconds()
    assert read + 2 * write < timeouts["ProcessorFunction"]
    assert max(2 * read, write) < timeouts["ApiFunction"]
    longest_sync = max(SYNC_READS_WITHIN + read, SYNC_REFUNDS_WITHIN + write)
    assert longest_sync < min(timeouts["ApiFunction"], timeouts["PortalFunction"])
    reads = max(payer_present.CLAIM_WITHIN, payer_present.READ_WITHIN) + read
    assert max(reads, payer_present.SEND_WITHIN + write) < timeouts["PortalFunction"]


@pytest.mark.parametrize(
    ("live", "credentials", "cause"),
    [
        (True, {}, "No Stripe key is set"),
        (True, ["sk_live_standin"], "not a JSON object"),
        (True, {"api_key": "sk_test_secret"}, "live stack takes only"),
        (True, {"api_key": "pk_live_secret"}, "live stack takes only"),
        (True, {"api_key": "sk_live_a\nsecret"}, "live stack takes only"),
        (False, {"api_key": "sk_live_secret"}, "sandbox stack takes only"),
    ],
)
def test_a_key_of_the_wrong_kind_is_never_sent(bench, live, credentials, cause):
    charge = bench.attempt()
    bench.credentials = credentials
    error = failure_of(bench.gateway_of("mer_a", live).charge, charge)
    assert (type(error), cause in str(error), "secret" in str(error)) == (CredentialsRejected, True, False)
    assert bench.stripe.count("POST") == 0


def test_credentials_that_cannot_be_read_just_now_raise_no_alarm(bench):
    def throttled():
        raise ClientError({"Error": {"Code": "ThrottlingException"}}, "GetParameter")

    gateway = with_connection(bench.gateway, read_credentials=throttled)
    assert type(failure_of(gateway.charge, bench.attempt())) is RequestRefused


def test_a_key_for_another_account_declines_nobody_and_proves_nothing(bench):
    charge = bench.attempt()
    bench.books.customers.clear()
    bench.books.methods.clear()
    calls = [(bench.gateway.charge, charge), (bench.find, charge)]
    for call in (*calls, (bench.gateway.inspect, charge.token, charge.gateway_customer)):
        assert type(failure_of(*call)) is CredentialsRejected


def test_credentials_are_checked_and_trimmed_before_they_are_stored():
    given = {"api_key": " rk_live_a\n", "webhook_secret": "whsec_b "}
    assert check_credentials(given, live=True) == {"api_key": "rk_live_a", "webhook_secret": "whsec_b"}
    with pytest.raises(Invalid, match=r"^webhook_secret: "):
        check_credentials(given | {"webhook_secret": "sk_live_a"}, live=True)


def test_no_function_pays_for_importing_the_sdk_until_it_calls_stripe():
    code = "import sys, payment_plans.wiring; sys.exit(bool({'stripe', 'requests'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
