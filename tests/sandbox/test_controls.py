from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event

import pytest

from payment_plans_cli.sandbox import triggers
from payment_plans_cli.sandbox.controls import parse_instant
from payment_plans_cli.sandbox.template import document
from tests.support.shop import Shop
from tests.support.stock import PUBLIC_URL

pytestmark = pytest.mark.moto

CLOCK = "/_sandbox/clock"


@pytest.mark.parametrize("route", ["POST clock", "GET charges", "POST merchants", "GET notices"])
def test_the_sandbox_routes_need_a_key(shop, route):
    method, name = route.split()
    replace(shop, key="").refused(401, method, f"/_sandbox/{name}")


def test_a_deployed_stack_has_none_of_them(shop):
    assert "_sandbox" not in str(document())
    event = {"httpMethod": "POST", "path": CLOCK, "headers": {"Authorization": f"Bearer {shop.key}"}}
    assert shop.stack.functions["ApiFunction"].invoke(event)["statusCode"] == 404


def test_the_clock_runs_what_falls_due_up_to_and_at_the_instant_each_at_its_time(shop):
    shop.plan(frequency_type="weekly")
    assert shop.post(CLOCK, to="2027-01-17T02:59:59Z") == {"now": "2027-01-17T02:59:59Z"}
    assert len(shop.ledger()) == 1
    shop.post(CLOCK, to="2027-01-24T03:00:00Z")
    assert [charge["at"] for charge in shop.ledger()] == [f"2027-01-{d}T03:00:00Z" for d in (10, 17, 24)]


def test_a_jump_runs_nothing_until_the_clock_is_moved_even_to_now(shop):
    shop.plan()
    now = shop.post(CLOCK, to="2027-01-11T00:00:00Z", run=False)["now"]
    assert shop.ledger() == []
    shop.post(CLOCK, to=now)
    assert [charge["at"] for charge in shop.ledger()] == [now]


def test_an_empty_stretch_costs_no_tick(shop, monkeypatch):
    shop.plan(start_date="2030-01-01", total_count=1)
    ticks, schedule_event = [], triggers.schedule_event
    monkeypatch.setattr(triggers, "schedule_event", lambda *args: ticks.append(args) or schedule_event(*args))
    shop.advance_to("2199-01-01")
    assert len(shop.charged()) == 1
    assert 1 <= len(ticks) <= 4


def test_a_running_clock_that_passes_a_due_time_during_a_move_leaves_nothing_undone(shop, monkeypatch):
    shop.plan(total_count=1)
    settle = shop.stack.settle

    def slowly():
        settle()
        shop.stack.clock.move_to(parse_instant("2027-01-10T03:00:01Z"))

    monkeypatch.setattr(shop.stack, "settle", slowly)
    shop.advance_to("2027-01-10")
    assert shop.charged() == [("2027-01-10", 1000)]


def test_closing_the_sandbox_ends_a_long_move():
    shop, moving = Shop.open("2027-01-01"), Event()
    shop.plan(frequency_type="daily", total_count=500)
    jump = shop.stack.jump
    shop.stack.jump = lambda to: (moving.set(), jump(to))
    with ThreadPoolExecutor(1) as pool:
        move = pool.submit(shop.refused, 409, "POST", CLOCK, to="2030-01-01")
        moving.wait(60)
        shop.stack.close()
    assert move.result() == {"to": "The sandbox is shutting down."}


def test_the_clock_gets_past_a_hold_and_bills_after_it(open_shop):
    seconds = 0
    shop = open_shop(wall_time=lambda: seconds)
    shop.plan()
    parameters = shop.stack.app.parameters
    parameters.set_hold("restore")
    shop.advance_to("2027-01-20")
    assert shop.ledger() == []
    parameters.set_hold(None)
    seconds = 60  # Each function remembers the hold for a while.
    shop.run()
    assert shop.charged() == [("2027-01-20", 1000)]


@pytest.mark.parametrize(
    "to", ["2027-01-02T00:00:00Z", " 2027-01-02t00:00:00.5z ", "2027-01-02T09:00:00+09:00", "2027-01-02"]
)
def test_an_instant_may_be_written_in_any_iso_form(shop, to):
    assert shop.post(CLOCK, to=to) == {"now": "2027-01-02T00:00:00Z"}


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({}, "to"),
        ({"to": "2026-12-31T23:59:59Z"}, "to"),
        ({"to": "tomorrow"}, "to"),
        ({"to": "9999-12-31T23:59:59-23:00"}, "to"),
        ({"to": 1800000000}, "to"),
        ({"to": "2027-01-02", "run": "no"}, "run"),
        ({"to": "2027-01-02", "by": 1}, "by"),
    ],
)
def test_a_wrong_move_is_422_and_leaves_the_clock(shop, body, field):
    assert list(shop.refused(422, "POST", CLOCK, **body)) == [field]
    assert shop.get(CLOCK) == {"now": "2027-01-01T00:00:00Z"}


def test_the_ledger_is_whole_and_oldest_first(shop):
    for day, token in [
        (4, "tok_bank_ok"),
        (1, "tok_bank_returned"),
        (3, "tok_stolen_card"),
        (20, "tok_bank_ok"),
    ]:
        last = shop.plan(token, start_date=f"2027-01-{day:02d}", currency="AUD" if day == 3 else "USD")
    shop.advance_to("2027-01-20")
    ledger = shop.ledger()
    assert [charge["outcome"] for charge in ledger] == ["returned", "declined", "succeeded", "pending"]
    assert [charge["currency"] for charge in ledger] == ["USD", "AUD", "USD", "USD"]
    expected = {"payment_intent_id": shop.payments(last)[0]["id"], "amount_cents": 1000}
    assert ledger[-1].items() >= (expected | {"at": "2027-01-20T03:00:00Z"}).items()


def test_one_clock_bills_every_merchant(shop):
    neighbour = shop.neighbour()
    neighbour.plan()
    shop.advance_to("2027-01-10")
    assert (shop.charged(), neighbour.charged()) == ([], [("2027-01-10", 1000)])


def test_a_delivery_to_a_public_url_says_why_it_was_not_made(shop):
    shop.post("/webhook_endpoints", url=PUBLIC_URL)
    shop.plan()
    shop.run()
    assert "only to loopback" in shop.every("/webhook_deliveries")[0]["attempts"][0]["error"]
