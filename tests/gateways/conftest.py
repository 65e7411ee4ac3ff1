import os

import pytest

from tests.gateways.benches import SandboxBench, StripeBench
from tests.gateways.gocardless.benches import GoCardlessAccountBench, GoCardlessBench
from tests.gateways.stand_in.shop import StripeShop
from tests.gateways.stripe_account import StripeAccountBench

BENCHES = {
    "sandbox": SandboxBench,
    "stripe": StripeBench,
    "gocardless": GoCardlessBench,
}
ACCOUNT_BENCHES = {
    "stripe": StripeAccountBench,
    "gocardless": GoCardlessAccountBench,
}
"""For `make test-gateway`, which runs the contract on a vendor's own test account."""

if ACCOUNT := os.environ.get("PAYMENT_PLANS_TEST_GATEWAY"):
    if ACCOUNT not in ACCOUNT_BENCHES:
        raise pytest.UsageError(f"GATEWAY must be one of: {', '.join(ACCOUNT_BENCHES)}.")
    BENCHES = {ACCOUNT: ACCOUNT_BENCHES[ACCOUNT]}


def pytest_collection_modifyitems(items):
    """A case is left out for a gateway that lacks what it needs. On an account it is skipped, to be seen."""

    def lacking(item):
        needed = {ability for mark in item.iter_markers("needs") for ability in mark.args}
        return needed and needed - BENCHES[item.callspec.params["bench"]].abilities

    if ACCOUNT:
        for item in filter(lacking, items):
            item.add_marker(pytest.mark.skip(f"It needs: {', '.join(sorted(lacking(item)))}."))
    else:
        items[:] = [item for item in items if not lacking(item)]


@pytest.fixture
def open_stripe_shop():
    shops = []

    def opener(*now, **world):
        shops.append(StripeShop.open(*now, **world))
        return shops[-1]

    yield opener
    for opened in shops:
        opened.close()


@pytest.fixture
def stripe_shop(open_stripe_shop):
    return open_stripe_shop()


@pytest.fixture(params=["sandbox", "stripe"])
def open_either(request):
    """Runs the test once on each gateway."""
    return request.getfixturevalue({"sandbox": "open_shop", "stripe": "open_stripe_shop"}[request.param])


@pytest.fixture
def either(open_either):
    return open_either()


@pytest.fixture
def stripe_bench():
    bench = StripeBench()
    yield bench
    bench.close()


@pytest.fixture(params=list(BENCHES))
def bench(request, monkeypatch):
    """A bare gateway of each kind, with no engine around it."""
    if ACCOUNT and not os.environ.get(f"{ACCOUNT.upper()}_API_BASE"):
        monkeypatch.undo()  # Lifts `loopback_only`, for these cases alone.
    bench = BENCHES[request.param]()
    yield bench
    bench.close()
