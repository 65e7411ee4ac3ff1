"""Reading many rows in order, a page at a time and never by Scan."""

import heapq
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby, takewhile
from operator import attrgetter
from typing import Any

from payment_plans.domain.entity import Entity
from payment_plans.domain.merchants.merchant import Merchant
from payment_plans.store import layout
from payment_plans.store.layout import E, Index, Key
from payment_plans.store.table import Contended, Table, Write

PAGE = 100


def listed(
    table: Table,
    merchant_id: str,
    entity_type: type[E],
    index: Index = Index.KIND,
    value: str = "",
    *,
    before: str | None = None,
    prefix: str | None = None,
    page_size: int = PAGE,
) -> Iterator[E]:
    """Newest first. The index may lag, but each row is read afresh from the table."""
    condition, values = f"{index} = :p", {":p": layout.partition(merchant_id, entity_type, value)}
    if prefix:
        condition, values = f"{condition} AND begins_with(ord, :o)", values | {":o": prefix}
    elif before:
        condition, values = f"{condition} AND ord < :o", values | {":o": before}
    request = _request(condition, values, IndexName=index.value, ScanIndexForward=False)
    for page in table.query(page_size, **request):
        keys = (Key.of(item) for item in page if before is None or item["ord"]["S"] < before)
        yield from (layout.from_item(entity_type, item) for item in table.read(keys).values() if item)


def merged(lists: Iterable[Iterator[E]]) -> Iterator[E]:
    """Newest first. A row that moves between two of them meanwhile is met once."""
    rows = heapq.merge(*lists, key=layout.order_of, reverse=True)
    return (max(same, key=attrgetter("version")) for _, same in groupby(rows, layout.order_of))


def relist(table: Table, merchant_id: str, entity: Entity, stamp: str) -> None:
    """Put a row from an earlier release where this one lists it. Its version stays."""
    key = layout.key_of(merchant_id, type(entity), entity.id)
    with suppress(Contended):  # Whoever changed it has listed it.
        table.write([Write(key, entity.version, layout.to_item(merchant_id, entity))], stamp)


def orders(
    table: Table,
    merchant_id: str,
    entity_type: type[E],
    value: str,
    prefix: str,
    *,
    start: str | None = None,
    page_size: int = PAGE,
) -> Iterator[str]:
    """The sort keys that begin with `prefix`, rising from `start`. No row is read."""
    condition = f"{Index.KIND} = :p AND {'ord >= :o' if start else 'begins_with(ord, :o)'}"
    values = {":p": layout.partition(merchant_id, entity_type, value), ":o": start or prefix}
    request = _request(condition, values, IndexName=Index.KIND.value, ProjectionExpression="ord")
    found = (item["ord"]["S"] for page in table.query(page_size, **request) for item in page)
    return takewhile(lambda order: order.startswith(prefix), found)


def children(
    table: Table,
    merchant_id: str,
    entity_type: type[E],
    parent_id: str,
    *,
    before: str | None = None,
    page_size: int = PAGE,
) -> Iterator[E]:
    """The rows in a parent's partition, newest first and consistently read."""
    condition, values = "pk = :p", {":p": layout.partition(merchant_id, entity_type, parent_id)}
    if before:
        condition, values = f"{condition} AND sk < :s", values | {":s": before}
    request = _request(condition, values, ConsistentRead=True, ScanIndexForward=False)
    for page in table.query(page_size, **request):
        yield from (layout.from_item(entity_type, item) for item in page)


def between(table: Table, merchant_id: str, entity_type: type[E], first: str, last: str) -> Iterator[E]:
    """By id, of a kind that is kept in one partition. Oldest first and consistently read."""
    for page in table.query(PAGE, **_between(merchant_id, entity_type, first, last), ConsistentRead=True):
        yield from (layout.from_item(entity_type, item) for item in page)


def count_between(
    table: Table, merchant_id: str, entity_type: type[E], first: str, last: str
) -> Iterator[int]:
    """In pieces to add up, as is `count_listed`, so that a caller can give up."""
    return table.count(**_between(merchant_id, entity_type, first, last))


def count_listed(
    table: Table,
    merchant_id: str,
    entity_type: type[E],
    index: Index = Index.KIND,
    value: str = "",
    *,
    piece: int | None = None,
) -> Iterator[int]:
    values, limit = (
        {":p": layout.partition(merchant_id, entity_type, value)},
        {"Limit": piece} if piece else {},
    )
    return table.count(**_request(f"{index} = :p", values, IndexName=index.value, **limit))


def merchant_ids(table: Table) -> Iterator[str]:
    request = _request("pk = :p", {":p": layout.MERCHANTS}, ProjectionExpression="sk")
    for page in table.query(1000, **request):
        yield from (item["sk"]["S"] for item in page)


def merchants(table: Table) -> Iterator[Merchant]:
    for page in table.query(PAGE, **_request("pk = :p", {":p": layout.MERCHANTS}, ConsistentRead=True)):
        yield from (layout.from_item(Merchant, item) for item in page)


def _between(merchant_id: str, entity_type: type[E], first: str, last: str) -> dict[str, Any]:
    values = {":p": layout.partition(merchant_id, entity_type), ":a": first, ":b": last}
    return _request("pk = :p AND sk BETWEEN :a AND :b", values)


def _request(condition: str, values: dict[str, str], **options: Any) -> dict[str, Any]:
    typed = {name: {"S": value} for name, value in values.items()}
    return {"KeyConditionExpression": condition, "ExpressionAttributeValues": typed, **options}
