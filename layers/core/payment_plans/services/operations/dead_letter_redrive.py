"""Moves dead letters back to their queue, no faster than the gateway may be called."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from payment_plans.services.app import App
from payment_plans.store.layout import Key, address_of
from payment_plans.transport.queue import BATCH, Hint, Queue, key_in

if TYPE_CHECKING:
    from types_boto3_sqs.type_defs import MessageTypeDef

SPREAD_SECONDS = 600
"""One run moves what can be worked off in this long. SQS delays a message by 15 minutes at most."""


@dataclass
class Redrive:
    moved: int = 0
    unsent: int = 0
    discarded: list[str] = field(default_factory=list)
    """The bodies of messages that are no hint, on which the processor can only fail again."""


def redrive(app: App, dead_letters: Queue) -> Redrive:
    """A letter is deleted only once its copy is sent. Those that die meanwhile wait for another run."""
    done, client = Redrive(), dead_letters.client()
    left = min(dead_letters.waiting(), app.charges_per_second * SPREAD_SECONDS)
    while left > 0 and not done.unsent:
        # Only a long poll asks every SQS server.
        answer = client.receive_message(
            QueueUrl=dead_letters.url, MaxNumberOfMessages=min(left, BATCH), WaitTimeSeconds=2
        )
        letters = answer.get("Messages", [])
        if not letters:
            break
        left -= len(letters)
        entries: Any = [
            {"Id": str(number), "ReceiptHandle": letter["ReceiptHandle"]}
            for number, letter in enumerate(_move(app, letters, done))
        ]
        if entries:
            client.delete_message_batch(QueueUrl=dead_letters.url, Entries=entries)
    return done


def _move(app: App, letters: list["MessageTypeDef"], done: Redrive) -> list["MessageTypeDef"]:
    """Answers with the letters that are dealt with."""
    keys = [_key(letter["Body"]) for letter in letters]
    hints = [Hint(key, (done.moved + n) // app.charges_per_second) for n, key in enumerate(keys) if key]
    unsent = [hint.key for hint in app.payment_queue.send(hints)]
    done.moved += len(hints) - len(unsent)
    done.unsent += len(unsent)
    done.discarded += [letter["Body"] for letter, key in zip(letters, keys, strict=True) if key is None]
    return [letter for letter, key in zip(letters, keys, strict=True) if key not in unsent]


def _key(body: str) -> Key | None:
    try:
        key = key_in(body)
        address_of(key)
    except (ValueError, KeyError, TypeError, AttributeError):
        return None
    return key
