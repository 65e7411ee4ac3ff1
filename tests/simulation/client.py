"""A merchant's program calling the API. It repeats a call until it gets an answer."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from itertools import count

from tests.simulation.loop import HOUR

BASE = "/api/v1/"
MOST_TRIES = 80
_ID = re.compile("[a-z]+_[0-9a-z]{26,}")


@dataclass(frozen=True)
class Answer:
    """Whatever the call did, it did between `asked` and `answered`."""

    status: int
    body: dict
    asked: float
    answered: float
    tries: int

    def __bool__(self):
        return self.status < 300

    def __getitem__(self, name):
        return self.body[name]


@dataclass(frozen=True, eq=False)
class Call:
    method: str
    path: str
    body: dict
    query: dict

    @property
    def route(self):
        return f"{self.method} {_ID.sub('{id}', self.path)}{'?preview' * ('preview' in self.query)}"


class Client:
    def __init__(self, cloud, key, violate):
        self.calls = self.waiting = 0
        self.succeeded = Counter()
        self._cloud, self._key, self._violate = cloud, key, violate
        self._loop, self._faults, self._serial = cloud.loop, cloud.faults, count()

    def get(self, path, /, **query):
        return self.call("GET", path, None, query)

    def post(self, path, /, **body):
        return self.call("POST", path, body)

    def put(self, path, /, **body):
        return self.call("PUT", path, body)

    def look(self, path, /, **query):
        """A read for the judges, which meets no fault and takes no time."""
        return self._at_once(Call("GET", path, {}, query))

    def call_at_once(self, method, path, body, query=None):
        call = Call(method, path, body, query or {})
        self._cloud.network.note(f"{call} at once")
        answer, self.calls = self._at_once(call), self.calls + 1
        if answer:
            self.succeeded[call.route] += 1
        return answer

    def every(self, path, /, **query):
        page = {"has_more": True}
        while page["has_more"]:
            page = self.look(path, limit=100, **query)
            yield from page["data"]
            query["starting_after"] = page["data"][-1]["id"] if page["data"] else None

    def call(self, method, path, body=None, query=None):
        call, asked = Call(method, path, body or {}, query or {}), self._loop.time
        request = self._event(call), call
        label = f"{method} {path} {json.dumps(body or query or {})}"
        self.calls, self.waiting = self.calls + 1, self.waiting + 1
        self._cloud.network.note(label)
        twin = []
        keyed = method == "POST" and "preview" not in call.query
        if keyed and self._faults.strike("API call made twice at once"):
            at = asked + self._faults.some_seconds(0.001, 0.1)
            self._loop.start(self._repeat, label, request, twin, at=at)
        answer = self._until_answered(label, request, asked)
        twin.append(answer)
        if answer and method != "GET":
            self.succeeded[call.route] += 1
        if keyed and answer and self._faults.strike("API call repeated"):
            at = answer.answered + self._faults.some_seconds(0.01, 23 * HOUR)
            self._loop.start(self._repeat, label, request, twin, at=at)
        self.waiting -= 1
        return answer

    def _repeat(self, label, request, first):
        again = self._until_answered(label, request, self._loop.time)
        while not first:
            self._loop.sleep(1)
        # A 404 or 422 is not kept, and the input may have become good since.
        if {404, 422}.isdisjoint((again.status, first[0].status)) and _gist(again) != _gist(first[0]):
            self._violate(
                "a repeat gets the first answer", f"{label}: {_gist(first[0])}, then {_gist(again)}"
            )

    def _until_answered(self, label, request, asked):
        for tries in range(1, MOST_TRIES):
            reply = self._cloud.invoke("ApiFunction", *request)
            self._loop.sleep(0.001)
            if reply and reply["statusCode"] < 500:
                self._cloud.network.note(f"{label} answered {reply['statusCode']}")
                return Answer(reply["statusCode"], json.loads(reply["body"]), asked, self._loop.time, tries)
            self._loop.sleep(min(0.01 * 4**tries, 2 * HOUR))
        self._violate("every call is answered", label)
        return Answer(500, {}, asked, self._loop.time, MOST_TRIES)

    def _at_once(self, call):
        reply, now = self._cloud.invoke_at_once(self._event(call), call), self._loop.time
        return Answer(reply["statusCode"], json.loads(reply["body"]), now, now, 1)

    def _event(self, call):
        """Only what the handler reads of API Gateway's event: the judges make many."""
        headers = {"Host": "api.example.com", "Authorization": f"Bearer {self._key}"}
        if call.method != "GET" and "preview" not in call.query:
            headers["Idempotency-Key"] = f"call-{next(self._serial)}"
        query = {name: str(value) for name, value in call.query.items()}
        return {
            "path": BASE + call.path,
            "httpMethod": call.method,
            "headers": headers,
            "queryStringParameters": query or None,
            "multiValueQueryStringParameters": {name: [value] for name, value in query.items()} or None,
            "requestContext": {"domainName": headers["Host"], "path": BASE + call.path, "stage": "api"},
            "body": None if call.method in ("GET", "DELETE") else json.dumps(call.body),
            "isBase64Encoded": False,
        }


def _gist(answer):
    return answer.status, answer.body.get("id")
