"""The simulation's in-memory AWS, with the interface of the sandbox's `emulator`.

As there, the sandboxes of a process share it, one lock surrounds each request, and no message is delayed.
"""

import time
from functools import cache, partial
from types import SimpleNamespace

from botocore.exceptions import ClientError
from botocore.hooks import HierarchicalEmitter

from payment_plans.store.layout import Key
from payment_plans_cli.sandbox.emulator import lock
from tests.simulation.aws import SQS, SSM, DynamoDB
from tests.simulation.aws.paging import paginator

_services = {"dynamodb": DynamoDB(time.monotonic), "sqs": SQS(time.time), "ssm": SSM()}


class Client:
    """Of botocore's events it emits `before-call` and `after-call`, with only the operation's name."""

    def __init__(self, service):
        self._service = _services[service]
        self.exceptions = getattr(self._service, "exceptions", None)
        self.meta = SimpleNamespace(events=HierarchicalEmitter())

    def __getattr__(self, operation):
        model = SimpleNamespace(name=operation.title().replace("_", ""))
        return partial(self._call, getattr(self._service, operation), model)

    def get_paginator(self, operation):
        return paginator(getattr(self, operation))

    def _call(self, method, model, /, **request):
        if model.name == "SendMessageBatch":
            request["Entries"] = [entry | {"DelaySeconds": 0} for entry in request["Entries"]]
        self.meta.events.emit("before-call", model=model)
        try:
            with lock:
                answer = method(**request)
        except ClientError:
            self.meta.events.emit("after-call", model=model)
            raise
        self.meta.events.emit("after-call", model=model)
        return answer


def new_client(service):
    return Client(service)


client = cache(new_client)


def create_table(watchers=None, **definition):
    def tell(key, old, new):
        for watcher in watchers or ():
            watcher([(Key(*key), new)])

    with lock:
        _services["dynamodb"].create_table(**definition)
        _services["dynamodb"].tables[definition["TableName"]].watchers.append(tell)


def load(table_name, item):
    client("dynamodb").put_item(TableName=table_name, Item=item)


def messages_in(queue_url):
    with lock:
        return len(_services["sqs"].queues[queue_url].messages)
