"""The sandbox gateway's books, in a table of their own that the engine never reads."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

from botocore.exceptions import BotoCoreError, ClientError

from payment_plans.domain.entity import Value
from payment_plans.gateways.port import GatewayUnavailable

if TYPE_CHECKING:
    from types_boto3_dynamodb import DynamoDBClient


class Entry(Value):
    reference: str
    at: datetime
    attempt: int
    amount_cents: int
    currency: str
    token: str
    declined: bool
    refunded_at: dict[int, datetime] = {}
    recipient: str | None = None
    refunds: dict[int, int] = {}
    disputed: bool = False
    collect_on: date | None = None
    canceled: bool = False


class Book(Value):
    """The charges for one payment."""

    payment_id: str
    version: int = 0
    entries: tuple[Entry, ...] = ()


class KeyUse(Value):
    key: str
    at: datetime
    request: str
    entry: Entry


@dataclass(frozen=True)
class Ledger:
    client: "DynamoDBClient"
    table_name: str
    merchant_id: str

    def open(self, payment_id: str, key: str | None = None) -> tuple[Book, KeyUse | None]:
        # The book first: if a charge lands between the two reads, saving this book fails.
        book = self._get(f"book#{payment_id}")
        use = self._get(f"key#{key}") if key else None
        return (
            Book.model_validate_json(book) if book else Book(payment_id=payment_id),
            KeyUse.model_validate_json(use) if use else None,
        )

    def save(self, book: Book, use: KeyUse | None = None, *more: KeyUse) -> None:
        """Two requests at once for one payment: one is refused, as a real gateway's 409 does."""
        version = {"version": {"N": str(book.version + 1)}}
        put = self._put(f"book#{book.payment_id}", book.but(version=book.version + 1), version) | {
            "ConditionExpression": "attribute_not_exists(pk) OR version = :version",
            "ExpressionAttributeValues": {":version": {"N": str(book.version)}},
        }
        uses = (self._put(f"key#{each.key}", each, {}) for each in (use, *more) if each)
        puts: Any = [{"Put": each} for each in (put, *uses)]
        try:
            self.client.transact_write_items(TransactItems=puts)
        except (BotoCoreError, ClientError) as error:
            raise GatewayUnavailable("The sandbox gateway is busy.") from error

    def books(self, start: str = "") -> Iterator[Book]:
        """In order of their payments' ids, from `start` on."""
        keys = {":p": self.merchant_id, ":a": f"book#{start}", ":b": "book$"}
        pages = self.client.get_paginator("query").paginate(
            TableName=self.table_name,
            KeyConditionExpression="pk = :p AND sk BETWEEN :a AND :b",
            ExpressionAttributeValues={name: {"S": value} for name, value in keys.items()},
            PaginationConfig={"PageSize": 200},
            ConsistentRead=True,
        )
        for page in pages:
            yield from (Book.model_validate_json(item["body"]["S"]) for item in page["Items"])

    def _get(self, sk: str) -> str | None:
        try:
            answer = self.client.get_item(TableName=self.table_name, Key=self._key(sk), ConsistentRead=True)
        except (BotoCoreError, ClientError) as error:
            raise GatewayUnavailable("The sandbox gateway is busy.") from error
        return answer["Item"]["body"]["S"] if "Item" in answer else None

    def _put(self, sk: str, value: Value, more: dict[str, Any]) -> dict[str, Any]:
        item = self._key(sk) | {"format": {"N": "1"}, "body": {"S": value.model_dump_json()}} | more
        return {"TableName": self.table_name, "Item": item}

    def _key(self, sk: str) -> dict[str, Any]:
        return {"pk": {"S": self.merchant_id}, "sk": {"S": sk}}
