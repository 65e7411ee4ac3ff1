import pytest

from tests.gateways.gocardless.shop import GoCardlessShop
from tests.gateways.stand_in.shop import StripeShop
from tests.signup.joining import NOON


@pytest.fixture
def shop(open_shop):
    """Its wall clock stands still, so that a busy machine does not make a page leave its charge for later."""
    return open_shop(NOON, wall_time=lambda: 1_700_000_000.0)


@pytest.fixture
def stripe():
    opened = StripeShop.open(NOON)
    yield opened
    opened.close()


@pytest.fixture
def gocardless():
    opened = GoCardlessShop.open(NOON)
    yield opened
    opened.stack.close()
    opened.site.close()
