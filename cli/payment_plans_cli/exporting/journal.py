"""A record for each journal entry, oldest first, as books are kept."""

import json
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import lru_cache
from tempfile import TemporaryFile

from payment_plans.domain import time_zones
from payment_plans.domain.accounts.journal import EntryKind
from payment_plans.domain.reports import activity
from payment_plans_cli.client import API, Client, Json
from payment_plans_cli.columns import Column, Kind
from payment_plans_cli.workers import in_order

COLUMNS = (
    Column("id", Kind.KEY),
    Column("date", Kind.DATE),
    Column("at", Kind.TEXT),
    *(Column(name, Kind.WORD) for name in ("kind", "reverses")),
    *(Column(name, Kind.MONEY, api_name=f"{name}_cents") for name in ("amount", "fee", "net")),
    Column("currency", Kind.WORD),
    *(
        Column(name, Kind.TEXT)
        for name in ("customer_name", "customer_reference", "plan_name", "plan_reference")
    ),
    *(Column(name, Kind.KEY) for name in ("customer_id", "payment_plan_id", "payment_intent_id")),
)
NAMES_REMEMBERED = 50_000


def records(client: Client, query: Json, workers: int) -> Iterator[Json]:
    zone = client.get(f"{API}/settings")["time_zone"]

    @lru_cache(maxsize=NAMES_REMEMBERED)
    def labels(path: str) -> tuple[str | None, str | None]:
        found = client.get(f"{API}/{path}")
        return found["name"], found["reference"]

    def record(entry: Json) -> Json:
        customer = labels(f"customers/{entry['customer_id']}")
        plan = labels(f"payment_plans/{entry['payment_plan_id']}")
        reverses = entry["reverses"] and EntryKind(entry["reverses"])
        return entry | {
            "date": time_zones.local_date(datetime.fromisoformat(entry["at"]), zone).isoformat(),
            "net_cents": activity.figures(EntryKind(entry["kind"]), reverses, entry["amount_cents"])["net"],
            "customer_name": customer[0],
            "customer_reference": customer[1],
            "plan_name": plan[0],
            "plan_reference": plan[1],
        }

    return in_order(record, _backwards(client.every(f"{API}/journal_entries", **query)), workers)


def _backwards(entries: Iterable[Json]) -> Iterator[Json]:
    """By way of the disk, so that a journal of any length fits. Each entry is followed by its own start."""
    with TemporaryFile() as file:
        for entry in entries:
            file.write(json.dumps(entry).encode() + file.tell().to_bytes(8))
        end = file.tell()
        while end:
            file.seek(end - 8)
            start = file.seek(int.from_bytes(file.read(8)))
            yield json.loads(file.read(end - 8 - start))
            end = start
