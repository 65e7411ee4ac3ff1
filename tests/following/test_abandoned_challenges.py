"""The merchant's own app can put a declined PaymentIntent before the payer, who may walk away from it."""

import pytest

from tests.gateways.stand_in.shop import StripeShop
from tests.scenarios.reading import status


@pytest.fixture
def shop():
    shop = StripeShop.open()
    yield shop
    shop.close()


@pytest.mark.parametrize("seen_first", [False, True])
def test_it_holds_up_nothing_and_is_closed_before_the_next_attempt(shop, seen_first):
    plan = shop.plan("tok_authentication_required", total_count=2)
    shop.advance_to("2027-01-10")
    [abandoned] = shop.intents
    abandoned.forced_status, abandoned.unauthenticated = "requires_action", False
    if seen_first:
        shop.act(plan, "sync")
    shop.add_instrument(plan["customer_id"], "tok_ok", default=True)
    shop.advance_to("2027-02-12")
    assert shop.charged() == [("2027-01-10", 1000), ("2027-02-10", 1000)]
    assert (abandoned.canceled, status(shop, plan)) == (True, "closed/completed")
