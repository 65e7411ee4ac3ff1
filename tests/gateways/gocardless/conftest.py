import pytest

from tests.gateways.gocardless.benches import GoCardlessBench
from tests.gateways.gocardless.shop import GoCardlessShop


@pytest.fixture
def bench():
    bench = GoCardlessBench()
    yield bench
    bench.close()


@pytest.fixture
def shop():
    shop = GoCardlessShop.open()
    yield shop
    shop.stack.close()
    shop.site.close()


@pytest.fixture(params=["webhooks", "lost webhooks"])
def either(request, shop):
    """Polling and the sweep must reach the same end as webhooks, by the next day."""
    shop.loses_webhooks = request.param != "webhooks"
    return shop
