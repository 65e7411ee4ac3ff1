"""A table from a backup, and a gateway that has gone on without it."""

import pytest

from tests.operations.desk import Operator, roll_back, rows_of
from tests.scenarios.reading import balance

pytestmark = pytest.mark.moto


def test_a_debit_that_was_sent_ahead_is_found_on_its_own_date(open_shop, monkeypatch):
    operator = Operator.of(open_shop, monkeypatch)
    shop = operator.shop
    plan = shop.plan("tok_bank_lead_time", start_date="2027-02-10", total_count=1)
    backup = rows_of(operator.app.table)
    shop.advance_to("2027-02-10T09:00:00Z")
    roll_back(operator, backup)
    shop.advance_to("2027-02-20")
    assert (shop.charged(), balance(shop, plan)) == (
        [("2027-02-05", 1000)],
        {"agreed": 1000, "settled": 1000},
    )
