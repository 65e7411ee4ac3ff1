"""The clients that the functions get: each request takes time, and may meet a fault."""

# ruff: noqa: N803 - the argument names are boto3's

from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial

from botocore.exceptions import ClientError, ReadTimeoutError

from tests.simulation.aws.errors import cancellation, refusal
from tests.simulation.faults import Crash, injected
from tests.simulation.loop import DAY, MINUTE


@dataclass
class Invocation:
    name: str
    deadline: float
    wrote: dict = field(default_factory=dict)
    """When it last wrote each row, by the id in the row's partition key."""
    resolver_context: dict = field(default_factory=dict)
    call: object = None
    """The API call that it serves, if any."""
    commits: int = 0


running: ContextVar[Invocation] = ContextVar("invocation")


class Network:
    def __init__(self, loop, faults, random, trace=None):
        self.loop, self.faults, self.random = loop, faults, random
        self.requests = 0
        self.race = lambda ids, fault: False
        """May start an action on whatever these ids belong to."""
        self._trace = trace

    def travel(self, what, seconds=0.01, about=()):
        """The time before a request takes effect, in which any other actor may run."""
        seconds *= self.random.uniform(0.2, 2)
        if about and self.race(about, "action racing a handler"):
            seconds += self.random.uniform(0, 0.25)
        if self.faults.strike("stall between two requests"):
            seconds += self.faults.some_seconds(0.1, 70)
        self.wait(seconds)
        self.requests += 1
        if self._trace:
            self.note(f"{running.get().name} {what} {' '.join(about)}")

    def wait(self, seconds):
        left = running.get().deadline - self.loop.time
        self.loop.sleep(min(seconds, left))
        if seconds >= left:
            self.faults.counts["function timed out"] += 1
            raise Crash

    def note(self, line):
        if self._trace:
            self._trace(self.loop.time, line() if callable(line) else line)

    def maybe_throttle(self):
        if self.faults.strike("request throttled"):
            raise injected(refusal("ThrottlingException"))


class Remote:
    """Passes on any request that it has no particular faults for."""

    def __init__(self, network, service):
        self._network, self._service = network, service
        self._faults, self._random = network.faults, network.random
        self.exceptions = getattr(service, "exceptions", None)

    def __getattr__(self, operation):
        return partial(self._request, operation)

    def _request(self, operation, **request):
        self._network.travel(operation)
        self._network.maybe_throttle()
        return getattr(self._service, operation)(**request)


class RemoteDynamoDB(Remote):
    def batch_get_item(self, RequestItems):
        ((name, asked),) = RequestItems.items()
        torn = len(asked["Keys"]) > 1 and self._faults.strike("read torn by other writes")
        if not (torn or self._faults.strike("unprocessed keys")):
            return self._request("batch_get_item", RequestItems=RequestItems)
        keys = self._random.sample(asked["Keys"], len(asked["Keys"]))
        cut = self._random.randrange(1, max(2, len(keys)))
        first, rest = ({name: asked | {"Keys": part}} for part in (keys[:cut], keys[cut:]))
        answer = self._request("batch_get_item", RequestItems=first)
        if not torn:
            return answer | {"UnprocessedKeys": rest if keys[cut:] else {}}
        self._network.travel("rest of the batch", 0.2, _ids(keys))
        answer["Responses"][name] += self._service.batch_get_item(RequestItems=rest)["Responses"][name]
        return answer

    def put_item(self, **request):
        return self._write("put_item", request, [request["Item"]])

    def update_item(self, **request):
        return self._write("update_item", request, [request["Key"]])

    def transact_write_items(self, **request):
        items = [action["Put"]["Item"] for action in request["TransactItems"] if "Put" in action]
        return self._write("transact_write_items", request, items)

    def _write(self, operation, request, items):
        network, faults, invocation, ids = self._network, self._faults, running.get(), _ids(items)
        actions = request.get("TransactItems")

        def land():
            commits = self._service.commits
            running.set(invocation)  # It may land after the function has gone.
            getattr(self._service, operation)(**request)
            if self._service.commits > commits:  # Not a replay under its token.
                invocation.wrote.update(dict.fromkeys(ids, network.loop.time))

        network.travel(operation, about=ids)
        faults.maybe_crash("before a write")
        network.maybe_throttle()
        if faults.strike("transaction conflict"):
            raise injected(self._conflict(actions))
        if actions and faults.strike("write repeated while in progress"):
            network.loop.start(_quietly, land, at=network.loop.time + faults.some_seconds(0.001, 0.3))
            raise _on_a_repeat(refusal("TransactionInProgressException"))
        land()
        faults.maybe_crash("after a write")
        if faults.strike("write's reply lost"):
            raise injected(ReadTimeoutError(endpoint_url="dynamodb"))
        if faults.strike("write repeated by the SDK"):
            network.travel(f"{operation} again", 2, ids)
            try:
                getattr(self._service, operation)(**request)
            except ClientError as error:
                raise _on_a_repeat(error) from None
        return {}

    def _conflict(self, actions):
        if actions is None:
            return refusal("TransactionConflictException")
        busy = self._random.choice(actions)
        return cancellation("TransactionConflict" if action is busy else "None" for action in actions)


class RemoteSQS(Remote):
    def send_message_batch(self, QueueUrl, Entries):
        faults = self._faults
        self._network.travel("send_message_batch")
        faults.maybe_crash("before a send")
        self._network.maybe_throttle()
        failed = []
        if faults.strike("batch sent in part"):
            failed = self._random.sample(Entries, self._random.randint(1, len(Entries)))
        kept = [entry for entry in Entries if entry not in failed and self._goes_as_sent(QueueUrl, entry)]
        answer = self._service.send_message_batch(QueueUrl=QueueUrl, Entries=kept) if kept else {"Failed": []}
        assert not answer["Failed"], f"SQS refuses one of {kept}"
        faults.maybe_crash("after a send")
        return {"Failed": [{"Id": e["Id"], "SenderFault": False, "Code": "InternalError"} for e in failed]}

    def _goes_as_sent(self, url, entry):
        faults, delay = self._faults, entry.get("DelaySeconds", 0)
        if faults.strike("message lost"):
            return False
        if faults.strike("message repeated"):
            later = self._random.choice((0, faults.some_seconds(0.01, 2 * DAY)))
            self._service.enqueue(url, entry["MessageBody"], delay + later)
        if faults.strike("message reordered"):
            self._service.enqueue(url, entry["MessageBody"], delay + faults.some_seconds(0.1, 20 * MINUTE))
            return False
        return True


REMOTES = {"dynamodb": RemoteDynamoDB, "sqs": RemoteSQS, "ssm": Remote}


def _ids(items):
    """A payer's row names its plan in the sort key."""
    parts = (part for item in items for part in (item["pk"]["S"].rpartition("#")[2], item["sk"]["S"]))
    return [part for part in parts if part.startswith(("pi_", "pp_", "cus_"))]


def _quietly(land):
    with suppress(ClientError):
        land()


def _on_a_repeat(error):
    error.response["ResponseMetadata"]["RetryAttempts"] = 1
    return injected(error)
