"""The DynamoDB client, telling of each commit the moment that it lands."""

from functools import partial

from tests.simulation.network import running


class Commits:
    def __init__(self, dynamodb, table_name):
        self.listeners = {}
        """By merchant id. Each is called with the invocation, and (kind, id, child's id) of each row."""
        self._dynamodb, self._written = dynamodb, []
        dynamodb.tables[table_name].watchers.append(self._note)
        self.put_item = partial(self._write, dynamodb.put_item)
        self.transact_write_items = partial(self._write, dynamodb.transact_write_items)

    def __getattr__(self, name):
        return getattr(self._dynamodb, name)

    def _note(self, key, old, item):
        if old is None or old.get("version") != item.get("version"):  # A lease changes nothing.
            self._written.append(key)

    def _write(self, operation, **request):
        answer = operation(**request)
        keys, self._written = [(*pk.split("#"), sk) for pk, sk in self._written], []
        if keys and (listener := self.listeners.get(keys[0][0])):
            listener(running.get(), [key[1:] for key in keys if len(key) == 4])
        return answer
