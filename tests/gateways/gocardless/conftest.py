import pytest

from tests.gateways.gocardless.benches import GoCardlessBench


@pytest.fixture
def bench():
    bench = GoCardlessBench()
    yield bench
    bench.close()
