"""Stages the accidents of a running system, on either gateway."""

from contextlib import contextmanager

import pytest

from payment_plans.gateways.sandbox import SandboxGateway
from payment_plans.gateways.stripe.gateway import StripeGateway
from payment_plans_cli.sandbox import triggers


class Death(BaseException):
    """The process ends here. No handler of ours may catch it."""


@contextmanager
def intercepting(name, wrapper):
    """`wrapper` takes the place of a method of the port, and is given the real call to make."""
    with pytest.MonkeyPatch.context() as patch:
        for gateway in (SandboxGateway, StripeGateway):

            def method(self, *args, real=getattr(gateway, name)):  # noqa: B008 - binds this gateway's
                return wrapper(lambda: real(self, *args))

            patch.setattr(gateway, name, method)
        yield


def take_due_messages(shop):
    """Runs the generator alone. Answers with a function that hands its messages to the processor."""
    poller = next(p for p in shop.stack.pollers if "Processor" in p.function.function_name)
    shop.stack.tick()
    sqs = shop.stack.aws.client("sqs")
    messages = sqs.receive_message(
        QueueUrl=poller.url, MaxNumberOfMessages=10, MessageSystemAttributeNames=["All"]
    )["Messages"]
    entries = [{"Id": m["MessageId"], "ReceiptHandle": m["ReceiptHandle"]} for m in messages]
    sqs.delete_message_batch(QueueUrl=poller.url, Entries=entries)

    def deliver():
        assert poller.function.invoke(triggers.sqs_event(messages, poller.arn)) == {"batchItemFailures": []}

    return deliver


def back_up(shop):
    """Answers with a function that puts the table back as it is now. The gateway is left alone."""
    client, name = shop.stack.aws.client("dynamodb"), shop.stack.template.name("Table")

    def items():
        return [
            item for page in client.get_paginator("scan").paginate(TableName=name) for item in page["Items"]
        ]

    kept = items()

    def restore():
        for item in items():
            client.delete_item(TableName=name, Key={"pk": item["pk"], "sk": item["sk"]})
        for item in kept:
            client.put_item(TableName=name, Item=item)

    return restore
