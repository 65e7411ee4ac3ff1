"""Lets a test step in just before or after a function's request to AWS."""

from contextlib import contextmanager
from functools import cache
from itertools import count

import pytest
from botocore.exceptions import ClientError

from payment_plans.store.table import Table
from payment_plans_cli.sandbox import emulator
from tests.support import backend

WRITES = ("PutItem", "TransactWriteItems")


class Crash(BaseException):
    """The process dies: no `except Exception` runs."""


def crash():
    raise Crash


def aws_error(code):
    def fail():
        raise ClientError({"Error": {"Code": code, "Message": "Staged by a test."}}, "Staged")

    return fail


class Interference:
    """Pass `client` to `open_shop`."""

    def __init__(self):
        self._booked = []
        self.client = cache(self._client)

    def before(self, operations, action, nth=1):
        self._booked.append(("before", operations, action, count(1 - nth)))

    def after(self, operations, action, nth=1):
        self._booked.append(("after", operations, action, count(1 - nth)))

    @property
    def spent(self):
        return not self._booked

    def _client(self, service):
        with emulator.lock:
            client = backend.current().new_client(service)
        client.meta.events.register("before-call", lambda model, **_: self._fire("before", model.name))
        client.meta.events.register("after-call", lambda model, **_: self._fire("after", model.name))
        return client

    def _fire(self, moment, operation):
        for booking in list(self._booked):
            when, operations, action, calls = booking
            if when == moment and operation in operations and next(calls) == 0:
                self._booked.remove(booking)
                action()


@contextmanager
def dying_after(writes):
    """The process dies just after that many commits, and must."""
    write, left = Table.write, iter(range(writes - 1))

    def dying(table, *request):
        write(table, *request)
        if next(left, None) is None:
            raise Crash

    with pytest.MonkeyPatch.context() as faulty, pytest.raises(Crash):  # noqa: PT012
        faulty.setattr(Table, "write", dying)
        yield
