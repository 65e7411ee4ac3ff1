"""The SQS client: standard queues, with delays, visibility timeouts and dead-letter queues."""

# ruff: noqa: N803 - the argument names are boto3's

import hashlib
import heapq
import json
from dataclasses import dataclass, field
from itertools import count

from payment_plans_cli.sandbox.template import ACCOUNT, REGION
from tests.simulation.aws.errors import require

BATCH = 10
LONGEST_DELAY = 900
_PREFIX = "AWS.SimpleQueueService."


@dataclass
class Message:
    id: str
    body: str
    sent_at: float
    receives: int = 0


@dataclass
class Queue:
    visibility: int
    dead_letters: str | None
    max_receives: int | None
    messages: dict = field(default_factory=dict)
    by_time: list = field(default_factory=list)
    """A heap of (visible at, order, id). A deleted message leaves it when its time comes."""


class SQS:
    def __init__(self, now):
        self.queues, self._now, self._order = {}, now, count()
        self.on_visible = lambda url, at: None
        """Hears when each message can next be received."""

    def add_queue(self, url, visibility, dead_letters=None, max_receives=None):
        self.queues[url] = Queue(visibility, dead_letters, max_receives)

    def create_queue(self, QueueName, Attributes):
        redrive = json.loads(Attributes.get("RedrivePolicy", "{}"))
        dead_letters = _url(redrive["deadLetterTargetArn"].rpartition(":")[2]) if redrive else None
        visibility = int(Attributes["VisibilityTimeout"])
        self.add_queue(_url(QueueName), visibility, dead_letters, redrive.get("maxReceiveCount"))

    def delete_queue(self, QueueUrl):
        self._queue(QueueUrl)
        del self.queues[QueueUrl]

    def send_message_batch(self, QueueUrl, Entries):
        self._check_batch(QueueUrl, Entries)
        answer = {"Successful": [], "Failed": []}
        for entry in Entries:
            delay = entry.get("DelaySeconds", 0)
            if type(delay) is int and 0 <= delay <= LONGEST_DELAY:
                message_id = self.enqueue(QueueUrl, entry["MessageBody"], delay)
                answer["Successful"].append({"Id": entry["Id"], "MessageId": message_id})
            else:
                failure = {"Id": entry["Id"], "SenderFault": True, "Code": "InvalidParameterValue"}
                answer["Failed"].append(failure)
        return answer

    def get_queue_attributes(self, QueueUrl, AttributeNames):
        queue, now = self._queue(QueueUrl), self._now()
        visible = sum(at <= now and message_id in queue.messages for at, _, message_id in queue.by_time)
        known = {"ApproximateNumberOfMessages": str(visible)}
        return {"Attributes": {name: known[name] for name in AttributeNames}}

    def receive_message(
        self, QueueUrl, MaxNumberOfMessages=1, VisibilityTimeout=None, MessageSystemAttributeNames=()
    ):
        require(1 <= MaxNumberOfMessages <= BATCH, "1 to 10 messages", "InvalidParameterValue")
        queue, now, received = self._queue(QueueUrl), self._now(), []
        visibility = queue.visibility if VisibilityTimeout is None else VisibilityTimeout
        while queue.by_time and queue.by_time[0][0] <= now and len(received) < MaxNumberOfMessages:
            message = queue.messages.pop(heapq.heappop(queue.by_time)[2], None)
            if message and message.receives == queue.max_receives:
                self._hold(queue.dead_letters, message, now)
            elif message:
                message.receives += 1
                self._hold(QueueUrl, message, now + visibility)
                received.append(_shown(message))
        return {"Messages": received} if received else {}

    def change_message_visibility_batch(self, QueueUrl, Entries):
        self._check_batch(QueueUrl, Entries)
        queue = self.queues[QueueUrl]
        for entry in Entries:
            message = queue.messages[entry["ReceiptHandle"]]
            queue.by_time = sorted(held for held in queue.by_time if held[2] != message.id)
            self._hold(QueueUrl, message, self._now() + entry["VisibilityTimeout"])
        return {"Successful": [{"Id": entry["Id"]} for entry in Entries], "Failed": []}

    def delete_message_batch(self, QueueUrl, Entries):
        self._check_batch(QueueUrl, Entries)
        for entry in Entries:
            self.queues[QueueUrl].messages.pop(entry["ReceiptHandle"], None)
        return {"Successful": [{"Id": entry["Id"]} for entry in Entries], "Failed": []}

    def enqueue(self, url, body, delay):
        """No request of AWS's: it takes any delay."""
        message = Message(f"{next(self._order):032x}", body, self._now())
        self._hold(url, message, self._now() + delay)
        return message.id

    def _hold(self, url, message, until):
        queue = self.queues[url]
        queue.messages[message.id] = message
        heapq.heappush(queue.by_time, (until, next(self._order), message.id))
        self.on_visible(url, until)

    def _queue(self, url):
        require(url in self.queues, "The specified queue does not exist", f"{_PREFIX}NonExistentQueue")
        return self.queues[url]

    def _check_batch(self, url, entries):
        self._queue(url)
        require(entries, "The batch is empty", f"{_PREFIX}EmptyBatchRequest")
        require(len(entries) <= BATCH, "At most 10 entries", f"{_PREFIX}TooManyEntriesInBatchRequest")
        distinct = len({entry["Id"] for entry in entries}) == len(entries)
        require(distinct, "Two entries have one id", f"{_PREFIX}BatchEntryIdsNotDistinct")


def _url(name):
    return f"https://sqs.{REGION}.amazonaws.com/{ACCOUNT}/{name}"


def _shown(message):
    return {
        "MessageId": message.id,
        "ReceiptHandle": message.id,
        "Body": message.body,
        "MD5OfBody": hashlib.md5(message.body.encode()).hexdigest(),
        "Attributes": {
            "ApproximateReceiveCount": str(message.receives),
            "SentTimestamp": str(int(message.sent_at * 1000)),
        },
    }
