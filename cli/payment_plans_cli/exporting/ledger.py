"""Journal records as double-entry text, for hledger and its kin. Income counts when the money moves."""

import re
from collections.abc import Iterable, Iterator
from typing import TextIO

from payment_plans.views.spreadsheet import as_text
from payment_plans_cli.client import Json

GATEWAY, OUTSIDE, WRITTEN_OFF = "assets:gateway", "assets:paid outside", "expenses:written off"
PLANS, FEES, REFUNDS, RETURNS = "income:plans", "income:fees", "income:refunds", "income:returns"
ACCOUNTS = (GATEWAY, OUTSIDE, WRITTEN_OFF, PLANS, FEES, REFUNDS, RETURNS)
_EARNED_INTO = {"collected": GATEWAY, "paid_outside": OUTSIDE, "written_off": WRITTEN_OFF}
_GIVEN_BACK_AS = {"refunded": REFUNDS, "returned": RETURNS}
_TAGS = ("customer_reference", "plan_reference", "customer_id", "payment_plan_id", "payment_intent_id")
# These end a description or a tag, or give a date. So does a line break, which is not printable.
_SYNTAX = re.compile(r"[;|,\[\]]")


def write_ledger(file: TextIO, records: Iterable[Json]) -> int:
    file.writelines(f"account {name}\n" for name in ACCOUNTS)
    count, declared = 0, set[str]()
    for record in records:
        if record["currency"] not in declared:
            declared.add(record["currency"])
            file.write(f"\ncommodity {record['currency']}\n")
        file.writelines(f"{line}\n" for line in ("", *_transaction(record)))
        count += 1
    return count


def _transaction(record: Json) -> Iterator[str]:
    currency, payee = record["currency"], _plain(record["customer_name"] or "") or record["customer_id"]
    what = record["kind"].replace("_", " ")
    yield f"{record['date']} * ({record['id']}) {payee} | {_plain(record['plan_name'])}: {what}"
    yield from (f"    ; {tag}: {_plain(record[tag])}" for tag in _TAGS if record[tag])
    for account, cents in _postings(record).items():
        if cents:
            yield f"    {account:<22}{as_text(cents, currency):>14} {currency}"


def _postings(record: Json) -> dict[str, int]:
    """An entry that undoes another is that entry, backwards. A reinstatement names only a return."""
    kind, sign = record["kind"], 1
    if kind in ("reversed", "reinstated"):
        kind, sign = record["reverses"] or "refunded", -1
    cents, fees = sign * record["amount_cents"], sign * record["fee_cents"]
    if kind in _GIVEN_BACK_AS:
        return {_GIVEN_BACK_AS[kind]: cents, GATEWAY: -cents}
    return {_EARNED_INTO[kind]: cents, PLANS: fees - cents, FEES: -fees}


def _plain(text: str) -> str:
    return " ".join(_SYNTAX.sub(" ", "".join(c if c.isprintable() else " " for c in text)).split())
