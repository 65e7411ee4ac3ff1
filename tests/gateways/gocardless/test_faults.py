"""What each failure to reach GoCardless proves, and where requests may go."""

from dataclasses import replace
from datetime import date, timedelta

import pytest
import typer

from payment_plans.domain.accounts.charge import Outcome
from payment_plans.gateways.catalogue import VENDORS, ApiBases
from payment_plans.gateways.gocardless import LIVE_API, SANDBOX_API, gateway
from payment_plans.gateways.gocardless.connection import Exchange
from payment_plans.gateways.port import CredentialsRejected, GatewayUnavailable, RequestRefused
from payment_plans_cli.commands import local


@pytest.mark.parametrize(
    ("fault", "raised", "charges"),
    [
        ("429", RequestRefused, 0),
        ("403", CredentialsRejected, 0),
        ("500", GatewayUnavailable, 0),
        ("html", GatewayUnavailable, 0),
        ("redirect", GatewayUnavailable, 0),
        ("late_500", GatewayUnavailable, 1),
        ("drop_reply", GatewayUnavailable, 1),
        ("garble", GatewayUnavailable, 1),
    ],
)
def test_a_debit_is_sent_once_and_only_a_refusal_says_that_nothing_happened(bench, fault, raised, charges):
    charge, before = bench.attempt(), bench.requests
    bench.site.fail(fault)
    with pytest.raises(GatewayUnavailable) as caught:
        bench.gateway.charge(charge)
    kinds = (CredentialsRejected, RequestRefused, GatewayUnavailable)
    assert next(kind for kind in kinds if isinstance(caught.value, kind)) is raised
    assert (bench.requests - before, bench.charges, bench.slept) == (1, charges, [])
    assert "Jo Payer" not in str(caught.value)


@pytest.mark.parametrize(("fault", "tries"), [("500", 3), ("drop_reply", 3), ("429", 1), ("403", 1)])
def test_a_read_is_tried_again_only_where_that_could_help(bench, fault, tries):
    charge = bench.attempt()
    bench.site.fail(fault, on="GET")
    with pytest.raises(GatewayUnavailable):
        bench.find(charge)
    assert bench.site.count("GET /payments") == tries


def test_a_silent_server_is_left_at_the_deadline(bench, monkeypatch):
    monkeypatch.setattr(gateway, "WRITE_SECONDS", 0.4)
    charge = bench.attempt()
    bench.site.fail("stall")
    with pytest.raises(GatewayUnavailable, match="did not answer"):
        bench.gateway.charge(charge)


def test_no_proxy_diverts_a_request(bench, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", bench.site.url)
    monkeypatch.setenv("no_proxy", "")
    bench.gateway.charge(bench.attempt())
    assert bench.site.requests[-1] == "POST /payments"


@pytest.mark.parametrize("key_first", [True, False])
@pytest.mark.parametrize("meanwhile", ["its date passes", "its mandate ends", "its mandate is replaced"])
def test_a_resend_finds_the_first_debit_whatever_has_changed(bench, key_first, meanwhile):
    bench.site.checks_key_first = key_first
    charge = replace(bench.attempt(), collect_on=date(2027, 1, 14))
    first = bench.gateway.charge(charge)
    bench.wait(days=3)
    if "mandate" in meanwhile:
        (bench.end_mandate if "ends" in meanwhile else bench.books.replace_mandate)(charge.token)
    again = bench.gateway.charge(charge)
    assert (again.outcome, again.reference, bench.charges) == (Outcome.PENDING, first.reference, 1)


def test_a_debit_that_the_list_does_not_show_yet_is_not_made_again(bench):
    bench.site.lags["payments"] = timedelta(minutes=5)
    charge = bench.attempt()
    first = bench.gateway.charge(charge)
    assert (bench.find(charge), bench.gateway.charge(charge), bench.charges) == ([], first, 1)


def test_a_repeated_key_is_no_refusal_even_if_its_debit_cannot_be_read(bench):
    charge = bench.attempt()
    bench.gateway.charge(charge)
    bench.site.fail("429", on="GET")
    with pytest.raises(GatewayUnavailable) as caught:
        bench.gateway.charge(charge)
    assert not isinstance(caught.value, RequestRefused)


def test_lists_are_read_to_their_end(bench):
    bench.site.page_size, charge = 2, bench.attempt()
    for attempt in range(1, 6):
        bench.gateway.charge(replace(charge, attempt=attempt))
    assert [result.attempt for result in bench.find(charge)] == [1, 2, 3, 4, 5]
    assert len(list(bench.gateway.history(bench.start, bench.now + timedelta(days=1)))) == 5


def test_another_accounts_token_proves_nothing_about_a_payer(bench):
    charge = replace(bench.attempt(), token="MDOTHER", gateway_customer="CUOTHER")
    for call in (
        lambda: bench.gateway.charge(charge),
        lambda: bench.find(charge),
        lambda: bench.find(charge, "PMOTHER"),
        lambda: bench.gateway.inspect(charge.token, charge.gateway_customer),
    ):
        with pytest.raises(CredentialsRejected):
            call()


@pytest.mark.parametrize(
    ("live", "token"), [(True, "sandbox_x"), (False, "live_x"), (True, ""), (True, "live_a\nb"), (True, None)]
)
def test_a_token_that_does_not_fit_the_stack_is_sent_nowhere(bench, live, token):
    bench.credentials["access_token"] = token
    with pytest.raises(CredentialsRejected):
        bench.gateway_of("mer_a", live).inspect("MD1")
    assert bench.requests == 0


@pytest.mark.parametrize(("live", "own"), [(True, LIVE_API), (False, SANDBOX_API)])
def test_each_kind_of_stack_has_only_its_own_api(bench, live, own):
    """Opening an exchange sends nothing."""
    bench.credentials["access_token"] = "of_no_known_mode"
    for given in (ApiBases().gocardless_api_base, SANDBOX_API):
        assert Exchange.open(replace(bench.gateway.access, live=live, api_base=given)).api_base == own


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ACCESS_TOKEN", ""),
        ("ACCESS_TOKEN", "live_hidden"),
        ("WEBHOOK_SECRET", "sandbox_hidden"),
        ("API_BASE", "http://gocardless.example"),
        ("API_BASE", LIVE_API),
        ("API_BASE", f"{LIVE_API.upper()}.:443/"),
    ],
)
def test_serve_names_a_wrong_variable_before_anything_starts(monkeypatch, capsys, name, value):
    sound = {"ACCESS_TOKEN": "sandbox_hidden", "WEBHOOK_SECRET": "hidden", "API_BASE": ""}
    for variable, text in (sound | {name: value}).items():
        monkeypatch.setenv(f"GOCARDLESS_{variable}", text)
    with pytest.raises(typer.Exit):
        local._vendor_options(VENDORS["gocardless"])
    message = capsys.readouterr().err
    assert (f"GOCARDLESS_{name}: " in message, "hidden" in message) == (True, False)
