"""One table's items, and the sorted partitions of the table and of each index."""

import heapq
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from itertools import count
from operator import itemgetter

from tests.simulation.aws.errors import require
from tests.simulation.aws.expressions import plain, size_of

ITEM_BYTES = 400 * 1024
_SORT_VALUE = itemgetter(0)


class Index:
    """Each partition is a sorted list of (sort value, key, projected item)."""

    def __init__(self, schema):
        self.hash, self.range = (part["AttributeName"] for part in schema)
        self.names = tuple(dict.fromkeys(("pk", "sk", self.hash, self.range)))
        self._partitions = defaultdict(list)

    def move(self, key, old, new):
        before, after = self._place(old), self._place(new)
        if before == after:
            return
        if before:
            entries = self._partitions[before[0]["S"]]
            del entries[bisect_left(entries, (plain(before[1]), key))]
        if after:
            projected = {name: new[name] for name in self.names}
            insort(self._partitions[after[0]["S"]], (plain(after[1]), key, projected))

    def select(self, partition, bounds, after, forward):
        entries = self._partitions.get(partition, ())
        low, high = 0, len(entries)
        for how, value in bounds:
            if how in ("=", ">=", ">", "begins_with"):
                low = (bisect_right if how == ">" else bisect_left)(entries, value, key=_SORT_VALUE)
            if how in ("=", "<=", "<", "begins_with"):
                last = value + "\U0010ffff" if how == "begins_with" else value
                high = (bisect_left if how == "<" else bisect_right)(entries, last, key=_SORT_VALUE)
        if after:
            start = plain(after[self.range]), (after["pk"]["S"], after["sk"]["S"])
            if forward:
                low = max(low, bisect_right(entries, start, key=itemgetter(0, 1)))
            else:
                high = min(high, bisect_left(entries, start))
        return (entries[n] for n in (range(low, high) if forward else range(high - 1, low - 1, -1)))

    def _place(self, item):
        indexed = item and self.hash in item and self.range in item
        return (item[self.hash], item[self.range]) if indexed else None


class Table:
    def __init__(self, now, definition):
        self.items, self.primary = {}, Index(definition["KeySchema"])
        indexes = definition.get("GlobalSecondaryIndexes", ())
        if self.primary.names != ("pk", "sk") or any(i["Projection"] != _KEYS_ONLY for i in indexes):
            raise NotImplementedError("Keys must be pk and sk, and an index must hold only keys.")
        self._indexes = {index["IndexName"]: Index(index["KeySchema"]) for index in indexes}
        self._types = {a["AttributeName"]: a["AttributeType"] for a in definition["AttributeDefinitions"]}
        self.lag = lambda: 0
        """Seconds until the indexes show the write being made."""
        self.watchers = []
        """Each is called with the key, the old item and the new one."""
        self._now, self._order = now, count()
        self._late, self._shown_at = [], {}

    def key_of(self, attributes):
        pk, sk = (attributes.get(name, {}).get("S") for name in ("pk", "sk"))
        require(pk and sk, "A key is missing, empty or not a string")
        require(len(pk.encode()) <= 2048 and len(sk.encode()) <= 1024, "A key is too long")
        return pk, sk

    def check(self, item):
        """Answers with its size."""
        for name, kind in self._types.items():
            require(name not in item or item[name].get(kind), "An index key is empty or of the wrong type")
        size = size_of(item)
        require(size <= ITEM_BYTES, "Item size has exceeded the maximum allowed size")
        return size

    def store(self, key, item):
        """None deletes it."""
        old, self.items[key] = self.items.get(key), item
        if item is None:
            del self.items[key]
        self.primary.move(key, old, item)
        if self._indexes:
            self._catch_up()
            # An index shows the writes to one item in their order.
            at = self._shown_at[key] = max(self._now() + self.lag(), self._shown_at.get(key, 0))
            heapq.heappush(self._late, (at, next(self._order), key, old, item))
        for watcher in self.watchers:
            watcher(key, old, item)

    def index(self, name):
        require(name in self._indexes, "The table does not have the specified index")
        self._catch_up()
        return self._indexes[name]

    def _catch_up(self):
        while self._late and self._late[0][0] <= self._now():
            at, _, key, old, new = heapq.heappop(self._late)
            if self._shown_at.get(key) == at:
                del self._shown_at[key]
            for index in self._indexes.values():
                index.move(key, old, new)


_KEYS_ONLY = {"ProjectionType": "KEYS_ONLY"}
