"""The in-memory clients answer as moto does, and refuse what AWS refuses."""

from contextlib import closing

import pytest
from botocore.exceptions import ClientError

from payment_plans_cli.sandbox import emulator
from payment_plans_cli.sandbox.clock import Clock as SandboxClock
from payment_plans_cli.sandbox.stack import Stack
from tests.simulation.aws import clients_for
from tests.simulation.aws.expressions import size_of
from tests.support import memory
from tests.support.shop import URL

pytestmark = pytest.mark.moto

BIG = 400 * 1024


class Clock:
    seconds = 0


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def template(shop):
    return shop.stack.template


@pytest.fixture
def ours(template, clock):
    return clients_for(template, lambda: clock.seconds)


@pytest.fixture
def both(ours):
    """Makes a request of each, and gives their common answer or error code."""
    moto = {service: emulator.client(service) for service in ours}

    def ask(service, operation, gist=_gist, **request):
        answers = [_outcome(getattr(clients[service], operation), request, gist) for clients in (ours, moto)]
        assert answers[0] == answers[1], f"{operation} {str(request)[:300]}"
        return answers[0]

    return ask


@pytest.fixture
def table(both, template):
    name = template.name("Table")

    def ask(operation, **request):
        return both("dynamodb", operation, TableName=name, **request)

    ask.name = name
    return ask


def _outcome(call, request, gist):
    try:
        return gist(call(**request))
    except ClientError as error:
        reasons = [reason["Code"] for reason in error.response.get("CancellationReasons", ())]
        return " ".join([error.response["Error"]["Code"].rpartition(".")[2], *reasons])


def _gist(answer):
    return {
        name: answer[name] for name in ("Item", "Items", "Responses", "UnprocessedKeys") if name in answer
    }


def typed(**values):
    return {name: {"S" if isinstance(value, str) else "N": str(value)} for name, value in values.items()}


def values(**named):
    return {f":{name}": value for name, value in typed(**named).items()}


def row(sk, **more):
    return typed(pk="row", sk=sk, **more)


def at_version(number):
    return {"ConditionExpression": "version = :v", "ExpressionAttributeValues": values(v=number)}


def test_a_write_happens_only_if_its_condition_holds(table):
    new, failed = {"ConditionExpression": "attribute_not_exists(pk)"}, "ConditionalCheckFailedException"
    either = {
        "ConditionExpression": "version = :v OR stamp = :s",
        "ExpressionAttributeValues": values(v=9, s="x"),
    }
    swap = {"UpdateExpression": "SET due_at = :new", "ConditionExpression": "due_at = :old"}

    assert table("put_item", Item=row("a", version=1), **at_version(1)) == failed
    assert table("put_item", Item=row("a", version=1), **new) == {}
    assert table("put_item", Item=row("a", version=1), **new) == failed
    assert table("put_item", Item=row("a", version=2, stamp="x"), **at_version(1)) == {}
    assert table("put_item", Item=row("a", version=3, due_at=7), **either) == {}
    assert table("put_item", Item=row("a", version=4), **either) == failed
    assert table("update_item", Key=row("a"), ExpressionAttributeValues=values(old=7, new=9.5), **swap) == {}
    assert (
        table("update_item", Key=row("a"), ExpressionAttributeValues=values(old=7, new=8), **swap) == failed
    )
    assert (
        table("update_item", Key=row("b"), ExpressionAttributeValues=values(old=7, new=8), **swap) == failed
    )
    assert table("get_item", Key=row("a")) == {"Item": row("a", version=3, due_at=9.5)}
    assert table("get_item", Key=row("b")) == {}


def test_a_transaction_writes_all_or_nothing(table, both):
    def transact(checked):
        put = {"Put": {"TableName": table.name, "Item": row("b")}}
        check = {"ConditionCheck": {"TableName": table.name, "Key": row("a"), **at_version(checked)}}
        return both("dynamodb", "transact_write_items", TransactItems=[put, check])

    def read():
        answer = both("dynamodb", "batch_get_item", RequestItems={table.name: {"Keys": [row("b"), row("c")]}})
        return answer["Responses"][table.name]

    table("put_item", Item=row("a", version=1))

    assert (transact(2), read()) == ("TransactionCanceledException None ConditionalCheckFailed", [])
    assert (transact(1), read()) == ({}, [row("b")])


@pytest.mark.parametrize("forward", [True, False])
def test_queries_give_the_same_rows_in_the_same_order(table, ours, forward):
    for number, sk in enumerate(["b1", "a2", "b2", "a1", "c"]):
        table("put_item", Item=row(sk, due="lane", due_at=number * 4.5 + 0.25, by_kind="kind", ord=sk[::-1]))
    table("put_item", Item=row("b2"))  # It leaves both indexes.
    asked = [
        ("pk = :p", values(p="row"), {"ProjectionExpression": "sk"}, 5),
        ("pk = :p AND sk < :s", values(p="row", s="b2"), {"ConsistentRead": True}, 3),
        ("pk = :p AND begins_with(sk, :s)", values(p="row", s="b"), {}, 2),
        ("pk = :p AND sk BETWEEN :a AND :b", values(p="row", a="a2", b="b2"), {}, 3),
        ("pk = :p AND sk BETWEEN :a AND :b", values(p="row", a="b", b="bz"), {"ConsistentRead": True}, 2),
        ("pk = :p AND sk BETWEEN :a AND :a", values(p="row", a="c"), {}, 1),
        ("pk = :p AND sk BETWEEN :a AND :b", values(p="row", a="d", b="e"), {}, 0),
        ("due = :p AND due_at BETWEEN :a AND :b", values(p="lane", a=4.75, b=14), {"IndexName": "due"}, 2),
        ("due = :p AND due_at <= :t", values(p="lane", t=13.75), {"IndexName": "due"}, 3),
        ("by_kind = :p AND ord < :o", values(p="kind", o="c"), {"IndexName": "by_kind"}, 3),
        ("by_kind = :p AND begins_with(ord, :o)", values(p="kind", o="1"), {"IndexName": "by_kind"}, 2),
        ("by_kind = :p", values(p="none"), {"IndexName": "by_kind"}, 0),
    ]
    for condition, given, options, count in asked:
        request = {"KeyConditionExpression": condition, "ExpressionAttributeValues": given, **options}
        request["ScanIndexForward"] = forward
        whole, page = table("query", **request), table("query", Limit=1, **request)
        after = ours["dynamodb"].query(TableName=table.name, Limit=1, **request).get("LastEvaluatedKey")
        rest = table("query", ExclusiveStartKey=after, **request) if after else {"Items": []}

        assert len(whole["Items"]) == count
        assert page["Items"] + rest["Items"] == whole["Items"]


def test_a_scan_pages_through_every_row_that_was_not_deleted(table, ours):
    def scan(dynamodb):
        pages = dynamodb.get_paginator("scan").paginate(TableName=table.name, Limit=2)
        return sorted(item["sk"]["S"] for page in pages for item in page["Items"] if item["pk"]["S"] == "row")

    for sk in "ebdac":
        table("put_item", Item=row(sk, by_kind="kind", ord=sk))
    for sk in "bz":
        table("delete_item", Key=row(sk))
    listed = {"KeyConditionExpression": "by_kind = :p", "ExpressionAttributeValues": values(p="kind")}

    assert scan(ours["dynamodb"]) == scan(emulator.client("dynamodb")) == list("acde")
    assert len(table("query", IndexName="by_kind", **listed)["Items"]) == 4


def test_requests_past_dynamodbs_limits_are_refused(table, both):
    def transact(*sks):
        puts = [{"Put": {"TableName": table.name, "Item": row(sk)}} for sk in sks]
        return both("dynamodb", "transact_write_items", TransactItems=puts)

    def read(*sks):
        return both(
            "dynamodb", "batch_get_item", RequestItems={table.name: {"Keys": [row(sk) for sk in sks]}}
        )

    refusals = [
        transact(*map(str, range(101))),
        transact("a", "a"),
        read(*map(str, range(101))),
        read("a", "a"),
        table("put_item", Item=row("a", body="x" * BIG)),
        table("put_item", Item=row("")),
        table("put_item", Item=row("a", by_kind="", ord="1")),
    ]

    assert refusals == ["ValidationException"] * len(refusals)
    assert transact(*map(str, range(100))) == {}


def test_a_transaction_is_limited_to_4_mb_and_made_once_under_its_token(ours, template, clock):
    """moto does neither."""
    dynamodb, name = ours["dynamodb"], template.name("Table")
    large = [{"Put": {"TableName": name, "Item": row(str(n), body="é" * 195_000)}} for n in range(11)]
    once = [{"Put": {"TableName": name, "Item": row("a"), "ConditionExpression": "attribute_not_exists(pk)"}}]

    def transact(actions):
        request = {"TransactItems": actions, "ClientRequestToken": "token"}
        return _outcome(dynamodb.transact_write_items, request, _gist)

    assert size_of(large[0]["Put"]["Item"]) < BIG
    assert transact(large) == "ValidationException"
    assert (transact(once), transact(once)) == ({}, {})
    assert transact(large[:1]) == "IdempotentParameterMismatchException"
    clock.seconds += 601
    assert transact(once) == "TransactionCanceledException ConditionalCheckFailed"


def test_an_unused_value_and_a_consistent_read_of_an_index_are_refused(ours, template):
    """The sandbox's moto lets them pass."""
    dynamodb = ours["dynamodb"]
    request = {"TableName": template.name("Table"), "ExpressionAttributeValues": values(p="lane")}
    with pytest.raises(ClientError, match="unused"):
        dynamodb.put_item(Item=row("a"), **request)
    with pytest.raises(ClientError, match="consistently"):
        dynamodb.query(IndexName="due", KeyConditionExpression="due = :p", ConsistentRead=True, **request)


@pytest.mark.parametrize(
    ("condition", "refusal"),
    [("sk BETWEEN :b AND :a", "out of order"), ("sk >= :a AND sk <= :b", "one condition")],
)
def test_a_range_of_keys_must_be_one_between_with_its_bounds_in_order(ours, template, condition, refusal):
    with pytest.raises(ClientError, match=refusal):
        ours["dynamodb"].query(
            TableName=template.name("Table"),
            KeyConditionExpression=f"pk = :p AND {condition}",
            ExpressionAttributeValues=values(p="row", a="a", b="b"),
        )


def test_a_lagging_index_shows_the_writes_to_a_row_late_and_in_order(ours, template, clock):
    dynamodb, name = ours["dynamodb"], template.name("Table")
    dynamodb.tables[name].lag = iter([10, 0]).__next__
    request = {"KeyConditionExpression": "due = :p", "ExpressionAttributeValues": values(p="lane")}
    for due_at in (1, 2):
        dynamodb.put_item(TableName=name, Item=row("a", due="lane", due_at=due_at))

    assert dynamodb.query(TableName=name, IndexName="due", **request)["Items"] == []
    clock.seconds = 10
    assert dynamodb.query(TableName=name, IndexName="due", **request)["Items"] == [
        row("a", due="lane", due_at=2)
    ]


def test_queues_take_count_and_hand_over_the_same_messages(both, template):
    url = template.queue_url("PaymentQueue")

    def send(*ids):
        entries = [{"Id": one, "MessageBody": f"hint {one}"} for one in ids]
        return both(
            "sqs", "send_message_batch", lambda a: len(a["Successful"]), QueueUrl=url, Entries=entries
        )

    def waiting():
        names = ["ApproximateNumberOfMessages"]
        return both(
            "sqs",
            "get_queue_attributes",
            lambda a: a["Attributes"][names[0]],
            QueueUrl=url,
            AttributeNames=names,
        )

    def bodies(answer):
        return sorted((message["Body"], message["MD5OfBody"]) for message in answer.get("Messages", ()))

    assert (send("a", "b"), waiting()) == (2, "2")
    assert len(both("sqs", "receive_message", bodies, QueueUrl=url, MaxNumberOfMessages=10)) == 2
    assert (both("sqs", "receive_message", bodies, QueueUrl=url), waiting()) == ([], "0")
    assert send(*map(str, range(11))) == "TooManyEntriesInBatchRequest"
    assert send("a", "a") == "BatchEntryIdsNotDistinct"


def test_a_message_waits_out_its_delay_and_after_three_receives_is_a_dead_letter(ours, template, clock):
    sqs, url = ours["sqs"], template.queue_url("PaymentQueue")
    sqs.send_message_batch(QueueUrl=url, Entries=[{"Id": "0", "MessageBody": "hint", "DelaySeconds": 500}])
    received = []
    for clock.seconds in range(0, 5000, 100):
        received += [clock.seconds] * len(sqs.receive_message(QueueUrl=url))

    assert len(received) == 3
    assert received[0] == 500
    assert (
        sqs.receive_message(QueueUrl=template.queue_url("PaymentDeadLetters"))["Messages"][0]["Body"]
        == "hint"
    )


@pytest.mark.parametrize("aws", [memory, emulator], ids=["memory", "moto"])
def test_a_sandboxs_message_comes_back_when_made_visible_until_it_is_a_dead_letter(aws):
    with closing(Stack(SandboxClock(None), URL, aws=aws)) as stack:
        sqs, receives = aws.client("sqs"), []
        url, dead = map(stack.template.queue_url, ("PaymentQueue", "PaymentDeadLetters"))
        sqs.send_message_batch(
            QueueUrl=url, Entries=[{"Id": "0", "MessageBody": "hint", "DelaySeconds": 500}]
        )
        asked = {"QueueUrl": url, "VisibilityTimeout": 9000, "MessageSystemAttributeNames": ["All"]}
        while messages := sqs.receive_message(**asked).get("Messages"):
            receives.append(messages[0]["Attributes"]["ApproximateReceiveCount"])
            assert (sqs.receive_message(**asked).get("Messages", []), aws.messages_in(url)) == ([], 1)
            entry = {"Id": "0", "ReceiptHandle": messages[0]["ReceiptHandle"], "VisibilityTimeout": 0}
            sqs.change_message_visibility_batch(QueueUrl=url, Entries=[entry])

        assert (receives, aws.messages_in(url), aws.messages_in(dead)) == (["1", "2", "3"], 0, 1)


def test_parameters_are_kept_and_missed_alike(both, template):
    name = f"/payment-plans/{template.stack_name}/hold"

    def get():
        return both("ssm", "get_parameter", lambda answer: answer["Parameter"]["Value"], Name=name)

    assert get() == "ParameterNotFound"
    both("ssm", "put_parameter", Name=name, Value="restore", Type="String", Overwrite=True)
    assert get() == "restore"
    both("ssm", "delete_parameter", Name=name)
    assert both("ssm", "delete_parameter", Name=name) == get() == "ParameterNotFound"
