"""A live stack, whose merchants are on the stand-in for Stripe."""

import time
from datetime import UTC, datetime, timedelta

import pytest

from payment_plans.store.parameters import CACHE_SECONDS
from tests.deployed.cloud import eventually
from tests.deployed.remote import RemoteShop


@pytest.fixture(scope="module")
def live(cloud, build, stack):
    return cloud.deploy(build, "live", Mode="live")


def test_a_live_stack_refuses_the_sandbox_gateway(live):
    refused = live.command("merchants", "create", "Gym", "--gateway", "sandbox", code=1)
    assert "A live stack cannot use the sandbox gateway." in refused.stderr


def test_credentials_are_tried_stored_encrypted_and_used_to_charge(cloud, live, stripe):
    shop = RemoteShop.create(live, stripe)
    shop.set_credentials(stripe.api_key)
    assert "do not work" in shop.set_credentials("sk_live_mistyped", code=1).stderr
    name = f"{live.output('ParameterPrefix')}/gateways/{shop.id}"
    assert cloud.client("ssm").get_parameter(Name=name)["Parameter"]["Type"] == "SecureString"
    plan = shop.plan_due_now(recurring_amount_cents=4200)
    live.tick()

    (payment,) = shop.collected(plan)

    assert shop.key.startswith("sk_live_")
    assert stripe.books.intents[payment["attempts"][0]["reference"]].params["amount"] == 4200
    assert not [line for line in live.log_lines() if stripe.api_key in line or shop.key in line]


def hold(stack):
    stack.command("hold", "Restoring")
    time.sleep(CACHE_SECONDS)


def test_a_restore_from_backup_charges_nobody_twice_and_nobody_who_stopped(cloud, build, live, stripe):
    """docs/operating.md, step by step. ministack restores a table as it is now, so the changes that
    the backup lacks are made after the restore and before the stack moves to it."""
    stack, shop, replaced = live, RemoteShop.create(live, stripe), live.output("TableName")
    shop.set_credentials(stripe.api_key)
    reconcile = (
        "reconcile",
        "--merchant",
        shop.id,
        "--from",
        str(datetime.now(UTC).date() - timedelta(days=1)),
    )
    hold(stack)
    eventually(lambda: stack.tick()["released"] == 0, "the sweep of events, which no hold stops")
    paid, closed = shop.plan_due_now(), shop.plan_due_now()
    assert stack.tick()["released"] == 0
    backup = datetime.now(UTC) - timedelta(seconds=1)
    stack.command("restore", "--to", backup.isoformat())
    shop.act(closed, "close")
    stack.command("release")
    eventually(lambda: stack.tick() and shop.payments(paid, state="succeeded"), "the first charge")

    hold(stack)
    restored = f"{replaced}-{backup:%Y%m%dT%H%M%SZ}"
    cloud.deploy(build, live.name, RestoredTable=restored)

    status = stack.answer("status")
    assert (status["table"], status["point_in_time_recovery"], status["time_to_live"]) == (
        restored,
        True,
        True,
    )
    assert cloud.client("dynamodb").describe_table(TableName=restored)["Table"]["DeletionProtectionEnabled"]
    assert status["hold"].startswith("Restoring")
    assert (shop.payments(paid), shop.fresh(closed)["state"]) == ([], "active")
    (undone,) = stack.answer("compare", "--table", replaced, code=3)
    assert (undone["id"], undone["was"], undone["now"]) == (closed["id"], "closed", "active")
    (books,) = stack.answer(*reconcile, code=3)
    assert [difference["table"] for difference in books["differences"]] == ["no such payment"]

    shop.act(closed, "close")
    stack.command("compare", "--table", replaced)
    stack.command("release")

    eventually(lambda: stack.tick() and shop.payments(paid, state="succeeded"), "the charge to be found")
    (books,) = stack.answer(*reconcile)
    assert (books["payments"], books["collected_cents"]) == (1, {"USD": 1000})
