import re

from tests.support.stock import operations, stock

INSTANT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ")
NOT_OBJECTS = ("get_report_file", "get_schedule", "get_handover", "get_balance", "synchpay_get_plan")
CHANGES = {
    "update_customer": {"name": "Changed"},
    "update_debit_authorization": {"limit_cents": 9000},
    "update_template": {"name": "Changed"},
    "update_plan": {"name": "Changed"},
    "update_endpoint": {"description": "Changed"},
    "update_settings": {"time_zone": "Europe/Paris"},
}


def test_create_answers_201(shop):
    ids = stock(shop)
    creates = [operation for operation in operations() if "create_" in operation.name]
    creates.sort(key=lambda operation: "consent" in operation.name)  # The others want a lone payer.
    assert {operation.send(shop, ids).status_code for operation in creates} == {201}


def test_every_object_has_an_id_a_version_and_instants_in_utc(shop):
    ids = stock(shop)
    shop.authorize(ids["customer_id"])
    for operation in operations():
        if operation.method == "GET" and operation.name not in NOT_OBJECTS:
            answer = operation.send(shop, ids).json
            thing = answer["data"][0] if "has_more" in answer else answer
            assert thing.keys() >= {"id", "created_at", "updated_at", "version"}, operation
            assert thing["version"] >= 1, operation
            instants = [value for name, value in thing.items() if name.endswith("_at") and value]
            assert all(map(INSTANT.fullmatch, instants)), operation


def test_a_change_raises_the_version_and_touches_nothing_else(shop):
    ids = stock(shop)
    shop.authorize(ids["customer_id"])
    shop.jump_to("2027-01-02T00:00:00Z")
    paths = {operation.name: operation.path.format(**ids) for operation in operations()}
    for name, change in CHANGES.items():
        before = shop.get(paths[name])
        after = shop.call("PUT", paths[name], 200, json=change)
        assert after["version"] > before["version"], name
        changed = {field: value for field, value in after.items() if before[field] != value}
        assert changed.keys() - {"version", "last_change"} == {"updated_at", *change}, name
        assert changed.items() >= (change | {"updated_at": "2027-01-02T00:00:00Z"}).items()
        assert shop.get(paths[name]) == after


def test_versions_order_the_events_of_one_object(shop):
    plan = shop.plan("tok_declines_twice", total_count=1)
    shop.act(plan, "suspend")
    shop.act(plan, "resume")
    shop.advance_to("2027-01-16")
    for thing, count in [(plan, 4), (shop.payments(plan)[0], 3)]:
        versions = [e["data"]["version"] for e in shop.every("/events") if e["data"]["id"] == thing["id"]]
        assert versions == sorted(set(versions))
        assert len(versions) == count
        assert versions[-1] <= shop.fresh(thing)["version"]
