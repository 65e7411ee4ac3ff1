import pytest

from tests.support.shop import terms

DEFAULTS = {
    "time_zone": "UTC",
    "charge_time": "03:00",
    "min_amount_cents": 1,
    "max_amount_cents": 99_999_999,
    "recipient_accounts": {},
}


def test_put_changes_only_the_settings_sent(shop):
    assert shop.get("/settings").items() >= DEFAULTS.items()
    shop.put("/settings", recipient_accounts={"main": "acct_1"})
    shop.put("/settings", charge_time="9:30")
    changed = DEFAULTS | {"charge_time": "09:30", "recipient_accounts": {"main": "acct_1"}}
    assert shop.get("/settings").items() >= changed.items()


def test_the_default_zone_and_time_apply_to_new_plans_only(shop):
    old = shop.plan()
    shop.put("/settings", time_zone="Asia/Tokyo", charge_time="08:00")
    new = shop.plan()
    shop.advance_to("2027-01-10")
    assert [charge["at"] for charge in shop.ledger(old)] == ["2027-01-10T03:00:00Z"]
    assert [charge["at"] for charge in shop.ledger(new)] == ["2027-01-09T23:00:00Z"]
    assert shop.payments(new)[0]["date"] == "2027-01-10"


def test_the_amount_limits_are_inclusive(shop):
    shop.put("/settings", min_amount_cents=500, max_amount_cents=2000)
    for cents, status in [(499, 422), (500, 201), (2000, 201), (2001, 422)]:
        shop.call("POST", "/payment_plans", status, json=terms(recurring_amount_cents=cents))


@pytest.mark.parametrize(
    "body",
    [
        {"time_zone": "Sydney"},
        {"time_zone": "../UTC"},
        {"charge_time": "24:00"},
        {"max_amount_cents": 10**12},
        {"min_amount_cents": 100_000_000},
        {"min_amount_cents": 600, "max_amount_cents": 500},
    ],
)
def test_a_wrong_setting_changes_nothing(shop, body):
    before = shop.get("/settings")
    assert list(shop.refused(422, "PUT", "/settings", **body)) == list(body)[:1]
    assert shop.get("/settings") == before
