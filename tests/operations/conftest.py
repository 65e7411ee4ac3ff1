import pytest

from tests.gateways.stand_in.shop import StripeShop
from tests.operations.desk import Operator


@pytest.fixture
def operator(open_shop, monkeypatch):
    return Operator.of(open_shop, monkeypatch)


@pytest.fixture
def shop(operator):
    return operator.shop


@pytest.fixture
def on_stripe(monkeypatch):
    """An operator whose merchant is on the stand-in for Stripe."""
    opened = Operator.of(StripeShop.open, monkeypatch)
    yield opened
    opened.shop.close()
