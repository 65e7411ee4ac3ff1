"""What was stored in any format opens whole, and billing goes on from it."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from payment_plans.compatibility.renamed import RENAMED
from payment_plans.store.layout import FORMAT
from payment_plans_cli.sandbox import emulator
from tests.formats.record import CONTINUED_TO, RECORDED_AT, defaults

pytestmark = pytest.mark.moto


def recording(number):
    return json.loads(Path(__file__).with_name(f"{number}.json").read_text())


def narrowed(now, then):
    """`now` without the fields that were added since `then`."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {name: narrowed(value, then[name]) for name, value in now.items() if name in then}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return [narrowed(*pair) for pair in zip(now, then, strict=True)]
    return now


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_table_of_each_format_reads_and_bills_as_it_did(open_shop, number):
    recorded = recording(number)
    shop = replace(open_shop(RECORDED_AT), key=recorded["key"])
    for table, rows in recorded["rows"].items():
        for row in rows:
            emulator.client("dynamodb").put_item(TableName=shop.stack.template.name(table), Item=row)
    answers = {path: shop.call("GET", path) for path in recorded["answers"]}
    assert narrowed(answers, recorded["answers"]) == recorded["answers"]
    shop.advance_to(CONTINUED_TO)
    assert [list(charge) for charge in sorted(shop.tried())] == recorded["ledger"]


def test_no_default_changes_within_a_format():
    classes = {old.partition(":")[2]: new.partition(":")[2] for old, new in RENAMED.items()}
    fields = ((*name.split("."), value) for name, value in recording(FORMAT)["defaults"].items())
    recorded = {f"{classes.get(owner, owner)}.{field}": value for owner, field, value in fields}
    assert narrowed(defaults(), recorded) == recorded
