"""AWS clients that are answered by moto inside this process, with moto's traps cured.

- It is not thread-safe, so one lock surrounds each request.
- A transaction copies the whole table, and a query reads it all. Here a transaction saves only
  the items that it touches, and a query reads only its partition.
- Its serializer takes most of a read's time, so plain reads by key and queries of an empty
  partition are answered from its tables directly.
- Its SSM takes a second to load, so it is not loaded just to learn that it holds nothing.
- `DelaySeconds` would follow the wall clock, not the sandbox's, so it is dropped.

No request leaves the process, whatever credentials, endpoints or proxies are configured.
"""

import json
import re
import sys
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from threading import RLock
from typing import Any

import botocore.session
from botocore import UNSIGNED
from botocore.awsrequest import AWSPreparedRequest, AWSResponse
from botocore.config import Config
from moto.core.botocore_stubber import BotocoreStubber, MockRawResponse
from moto.dynamodb.models import dynamodb_backends
from moto.dynamodb.models.dynamo_type import DynamoType
from moto.dynamodb.models.table import Table
from moto.sqs.models import sqs_backends

from payment_plans.store.layout import Item, Key
from payment_plans_cli.sandbox.template import ACCOUNT, REGION

Change = tuple[Key, Item | None]
Watcher = Callable[[list[Change]], None]

lock = RLock()
_moto = BotocoreStubber()


class _CuredTable(Table):
    watchers: list[Watcher]
    partitions: dict[tuple[str, str], set[Key]]
    hash_keys: dict[str | None, str]
    """The partition key of each index, and under None the table's own."""
    _narrowed: list[Any] | None = None

    def __deepcopy__(self, memo: object) -> "_CuredTable":
        return self

    def query(self, hash_key: Any, *args: Any, **options: Any) -> Any:
        name, value = options["hash_key_conditions"][0]
        keys = self.partitions.get((name, value.value), ())
        self._narrowed = [self.get_item(*_typed(key)) for key in keys]
        try:
            return super().query(hash_key, *args, **options)
        finally:
            self._narrowed = None

    def all_items(self) -> list[Any]:
        return super().all_items() if self._narrowed is None else self._narrowed

    def read(self, key: Key) -> Item | None:
        found = self.get_item(*_typed(key))
        return found.to_json()["Attributes"] if found else None

    def restore(self, key: Key, item: Item | None) -> None:
        if item:
            self.put_item(item, overwrite=True)
        else:
            self.delete_item(*_typed(key))

    def reindex(self, key: Key, old: Item | None, new: Item | None) -> None:
        for name in self.hash_keys.values():
            if old and name in old:
                self.partitions[name, old[name]["S"]].discard(key)
            if new and name in new:
                self.partitions[name, new[name]["S"]].add(key)


@cache
def client(service: str) -> Any:
    """One for each service, shared by every sandbox in the process."""
    with lock:
        return new_client(service)


def new_client(service: str) -> Any:
    """For a caller that adds hooks of its own."""
    made: Any = _session().create_client(
        service,
        region_name=REGION,
        endpoint_url=f"https://{service}.{REGION}.amazonaws.com",
        # Unsigned, so that no credentials are ever looked for.
        config=Config(signature_version=UNSIGNED, retries={"total_max_attempts": 1, "mode": "standard"}),
    )
    made.meta.events.register("before-send", _answer)
    made.meta.events.register("provide-client-params.sqs.SendMessageBatch", _drop_delays)
    return made


def create_table(watchers: list[Watcher] | None = None, **definition: Any) -> None:
    """Its keys must be the strings `pk` and `sk`. Watchers hear of each committed write."""
    with lock:
        client("dynamodb").create_table(**definition)
        table = _table(definition["TableName"])
        table.__class__ = _CuredTable
        table.watchers, table.partitions = watchers or [], defaultdict(set)
        table.hash_keys = {None: "pk"} | {i.name: i.schema[0]["AttributeName"] for i in table.all_indexes()}


def load(table_name: str, item: Item) -> None:
    """Puts a new item, far faster than a request would."""
    with lock:
        table, key = _table(table_name), Key.of(item)
        table.restore(key, item)
        table.reindex(key, None, item)
        for watcher in table.watchers:
            watcher([(key, item)])


def messages_in(queue_url: str) -> int:
    """Hidden ones included. Far cheaper than a receive that finds nothing."""
    with lock:
        return len(sqs_backends[ACCOUNT][REGION].get_queue(queue_url.rpartition("/")[2])._messages)


@cache
def _session() -> botocore.session.Session:
    """Blind to profiles, config files and the client-side monitor, which sends UDP."""
    unset: Any = (None, None, None, None)
    names = ("profile", "config_file", "credentials_file", "ca_bundle", "csm_enabled")
    # The automatic defaults mode would ask the instance metadata service for a region.
    legacy = {"defaults_mode": (None, None, "legacy", None)}
    return botocore.session.Session(dict.fromkeys(names, unset) | legacy)


def _answer(request: AWSPreparedRequest, **_: object) -> AWSResponse:
    target = request.headers.get("X-Amz-Target", "")
    operation = (target.decode() if isinstance(target, bytes) else target).rpartition(".")[2]
    asked = json.loads(request.body) if operation else {}  # type: ignore[arg-type]
    with lock:
        if operation == "GetParameter" and "moto.ssm" not in sys.modules:
            missing = {"__type": "ParameterNotFound", "message": f"Parameter {asked['Name']} not found."}
            return AWSResponse(request.url, 400, {}, MockRawResponse(json.dumps(missing)))  # type: ignore[arg-type]
        if (direct := _read_directly(operation, asked)) is not None:
            return AWSResponse(request.url, 200, {}, MockRawResponse(json.dumps(direct)))  # type: ignore[arg-type]
        touched = [(table, key, table.read(key)) for table, key in _touched(operation, asked)]
        status, headers, body = _moto.process_request(request) or (501, {}, "Not emulated")
        changes: dict[_CuredTable, list[Change]] = defaultdict(list)
        for table, key, old in touched:
            if status != 200:
                table.restore(key, old)
            elif (new := table.read(key)) != old:
                table.reindex(key, old, new)
                changes[table].append((key, new))
        for table, changed in changes.items():
            for watcher in table.watchers:
                watcher(changed)
    return AWSResponse(request.url, status, headers, MockRawResponse(body))  # type: ignore[arg-type]


def _read_directly(operation: str, body: dict[str, Any]) -> dict[str, Any] | None:
    """None leaves the request to moto, as for anything that it might refuse."""
    if operation == "Query" and isinstance(table := _table(body["TableName"]), _CuredTable):
        plain = re.match(r"(\w+) = (:\w+)", body.get("KeyConditionExpression", ""))
        value = plain and body["ExpressionAttributeValues"].get(plain[2], {}).get("S")
        if plain and value and table.hash_keys.get(body.get("IndexName")) == plain[1]:
            empty = not table.partitions.get((plain[1], value))
            return {"Items": [], "Count": 0, "ScannedCount": 0} if empty else None
    if operation == "BatchGetItem" and len(body["RequestItems"]) == len(body) == 1:
        [(name, wanted)] = body["RequestItems"].items()
        table, keys = _table(name), [Key.of(key) for key in wanted["Keys"]]
        sound = len(keys) == len(set(keys)) <= 100 and all(key.pk and key.sk for key in keys)
        if isinstance(table, _CuredTable) and sound and set(wanted) <= {"Keys", "ConsistentRead"}:
            return {"Responses": {name: list(filter(None, map(table.read, keys)))}, "UnprocessedKeys": {}}
    return None


def _touched(operation: str, body: dict[str, Any]) -> list[tuple[_CuredTable, Key]]:
    if operation not in ("PutItem", "UpdateItem", "DeleteItem", "TransactWriteItems", "BatchWriteItem"):
        return []
    if operation == "BatchWriteItem":
        asked = body["RequestItems"].items()
        writes = [{"TableName": name, **w} for name, many in asked for one in many for w in one.values()]
    elif operation == "TransactWriteItems":
        writes = [w for one in body["TransactItems"] for kind, w in one.items() if kind != "ConditionCheck"]
    else:
        writes = [body]
    found = [(_table(write["TableName"]), Key.of(write.get("Item") or write["Key"])) for write in writes]
    return [(table, key) for table, key in found if isinstance(table, _CuredTable)]


def _table(name: str) -> Any:
    return dynamodb_backends[ACCOUNT][REGION].tables.get(name)


def _typed(key: Key) -> tuple[DynamoType, DynamoType]:
    return DynamoType({"S": key.pk}), DynamoType({"S": key.sk})


def _drop_delays(params: dict[str, Any], **_: object) -> None:
    for entry in params["Entries"]:
        entry.pop("DelaySeconds", None)
