"""Does the job of Lambda's SQS event source, with visibility timeouts on the sandbox's clock."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from payment_plans.log import logger
from payment_plans_cli.sandbox import emulator, triggers
from payment_plans_cli.sandbox.backend import Backend
from payment_plans_cli.sandbox.clock import Clock
from payment_plans_cli.sandbox.functions import Function

LONGEST_VISIBILITY = 43_000


@dataclass
class Poller:
    function: Function
    clock: Clock
    url: str
    arn: str
    batch_size: int
    visibility: timedelta
    _hidden: list[tuple[datetime, str]] = field(default_factory=list)
    aws: Backend = emulator

    @property
    def next_retry(self) -> datetime | None:
        return self._hidden[0][0] if self._hidden else None

    def poll(self) -> bool:
        """Hand one batch to the function. False if nothing moved."""
        sqs = self.aws.client("sqs")
        while self._hidden and self._hidden[0][0] <= self.clock.now():
            entry = {"Id": "0", "ReceiptHandle": self._hidden.pop(0)[1], "VisibilityTimeout": 0}
            sqs.change_message_visibility_batch(QueueUrl=self.url, Entries=[entry])
        waiting = self.aws.messages_in(self.url)
        if not waiting:
            return False
        messages = sqs.receive_message(
            QueueUrl=self.url,
            MaxNumberOfMessages=self.batch_size,
            VisibilityTimeout=LONGEST_VISIBILITY,
            MessageSystemAttributeNames=["All"],
        ).get("Messages", [])
        if not messages:
            return self.aws.messages_in(self.url) < waiting  # They went to the dead-letter queue.
        failed, retry_at = self._invoke(messages), self.clock.now() + self.visibility
        self._hidden += [(retry_at, m["ReceiptHandle"]) for m in messages if m["MessageId"] in failed]
        done = [m for m in messages if m["MessageId"] not in failed]
        if entries := [{"Id": m["MessageId"], "ReceiptHandle": m["ReceiptHandle"]} for m in done]:
            sqs.delete_message_batch(QueueUrl=self.url, Entries=entries)
        return True

    def _invoke(self, messages: list[dict[str, Any]]) -> set[str]:
        try:
            answer = self.function.invoke(triggers.sqs_event(messages, self.arn))
        except Exception:
            logger.exception("Function raised", extra={"function": self.function.function_name})
            return {message["MessageId"] for message in messages}
        return {failure["itemIdentifier"] for failure in answer["batchItemFailures"]}
