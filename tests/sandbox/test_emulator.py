"""moto's traps, each shown to be cured."""

import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from uuid import uuid4

import pytest
from botocore.exceptions import BotoCoreError, ClientError
from moto.dynamodb.models.dynamo_type import Item
from moto.dynamodb.models.table import Table

from payment_plans_cli.sandbox import emulator

pytestmark = pytest.mark.moto

dynamodb = emulator.client("dynamodb")


def key(pk, sk="-"):
    return {"pk": {"S": pk}, "sk": {"S": sk}}


def schema(partition):
    return [{"AttributeName": partition, "KeyType": "HASH"}, {"AttributeName": "sk", "KeyType": "RANGE"}]


@pytest.fixture
def heard():
    return []


@pytest.fixture
def table(heard):
    name = uuid4().hex
    emulator.create_table(
        [heard.extend],
        TableName=name,
        BillingMode="PAY_PER_REQUEST",
        AttributeDefinitions=[{"AttributeName": n, "AttributeType": "S"} for n in ("pk", "sk", "colour")],
        KeySchema=schema("pk"),
        GlobalSecondaryIndexes=[
            {"IndexName": "colour", "KeySchema": schema("colour"), "Projection": {"ProjectionType": "ALL"}}
        ],
    )
    yield name
    dynamodb.delete_table(TableName=name)


def add_all(table, *items):
    """All or none, and only if they are new."""
    new = {"TableName": table, "ConditionExpression": "attribute_not_exists(pk)"}
    try:
        dynamodb.transact_write_items(TransactItems=[{"Put": {"Item": item, **new}} for item in items])
    except dynamodb.exceptions.TransactionCanceledException:
        return False
    return True


def query(table, name, value, **options):
    values = {":v": {"S": value}}
    return dynamodb.query(
        TableName=table, KeyConditionExpression=f"{name} = :v", ExpressionAttributeValues=values, **options
    )["Items"]


def coloured(table, colour):
    return [item["pk"]["S"] for item in query(table, "colour", colour, IndexName="colour")]


def test_racing_transactions_have_one_winner_and_leave_only_its_rows(table):
    def race(number):
        return add_all(table, key("entry", str(number)), key("prize", str(number // 8)))

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as pool:
            won = list(pool.map(race, range(64)))
    finally:
        sys.setswitchinterval(interval)
    assert sum(won) == len(query(table, "pk", "entry")) == len(query(table, "pk", "prize")) == 8


def test_no_request_runs_beside_another(table, monkeypatch):
    put_item, free = Table.put_item, []

    def probe(*args, **options):
        with ThreadPoolExecutor(1) as other_thread:
            free.append(other_thread.submit(emulator.lock.acquire, blocking=False).result())
            if free[-1]:
                other_thread.submit(emulator.lock.release)
        return put_item(*args, **options)

    monkeypatch.setattr(Table, "put_item", probe)
    add_all(table, key("a"))
    assert free == [False]


def test_a_failed_transaction_leaves_nothing_behind(table, heard):
    add_all(table, key("changed") | {"colour": {"S": "red"}}, key("deleted"), key("taken"))
    before, _ = dynamodb.scan(TableName=table)["Items"], heard.clear()
    new = {"ConditionExpression": "attribute_not_exists(pk)"}
    with pytest.raises(ClientError, match="TransactionCanceled"):
        dynamodb.transact_write_items(
            TransactItems=[
                {"Put": {"TableName": table, "Item": key("added")}},
                {"Put": {"TableName": table, "Item": key("changed") | {"colour": {"S": "blue"}}}},
                {"Delete": {"TableName": table, "Key": key("deleted")}},
                {"ConditionCheck": {"TableName": table, "Key": key("taken"), **new}},
            ]
        )
    assert sorted(dynamodb.scan(TableName=table)["Items"], key=str) == sorted(before, key=str)
    assert (coloured(table, "red"), coloured(table, "blue"), heard) == (["changed"], [], [])


def test_a_transaction_and_a_query_touch_no_other_partition(table, monkeypatch):
    add_all(table, *(key(f"other {number}") for number in range(20)))
    touched = set()

    def spy(item, name):
        touched.add(vars_of(item).get("hash_key"))
        return object.__getattribute__(item, name)

    def vars_of(item):
        return object.__getattribute__(item, "__dict__")

    monkeypatch.setattr(Item, "__getattribute__", spy, raising=False)
    add_all(table, key("mine"))
    assert query(table, "pk", "mine") == [key("mine")]
    assert {found.value for found in touched if found} == {"mine"}


def test_an_index_follows_every_kind_of_write(table):
    dynamodb.batch_write_item(
        RequestItems={table: [{"PutRequest": {"Item": key("a") | {"colour": {"S": "red"}}}}]}
    )
    assert coloured(table, "red") == ["a"]
    blue = {"UpdateExpression": "SET colour = :c", "ExpressionAttributeValues": {":c": {"S": "blue"}}}
    dynamodb.update_item(TableName=table, Key=key("a"), **blue)
    assert (coloured(table, "red"), coloured(table, "blue")) == ([], ["a"])
    dynamodb.delete_item(TableName=table, Key=key("a"))
    assert coloured(table, "blue") == []


def test_plain_reads_skip_moto_and_give_its_answers(table, monkeypatch):
    add_all(table, key("a") | {"count": {"N": "1.5"}})
    wanted = {table: {"Keys": [key("a"), key("missing")], "ConsistentRead": True}}
    slow = dynamodb.batch_get_item(RequestItems=wanted, ReturnConsumedCapacity="NONE")
    with monkeypatch.context() as patch:
        patch.setattr(emulator, "_moto", None)
        assert dynamodb.batch_get_item(RequestItems=wanted)["Responses"] == slow["Responses"]
        assert query(table, "pk", "missing") == []


def test_reads_that_dynamodb_refuses_are_still_refused(table):
    for keys in ([key("a"), key("a")], [key(str(number)) for number in range(101)]):
        with pytest.raises(ClientError, match="ValidationException"):
            dynamodb.batch_get_item(RequestItems={table: {"Keys": keys}})
    with pytest.raises(ClientError):
        query(table, "colour", "red", IndexName="missing")


def test_a_delayed_message_does_not_wait_for_the_wall_clock():
    sqs = emulator.client("sqs")
    url = sqs.create_queue(QueueName=uuid4().hex)["QueueUrl"]
    sqs.send_message_batch(QueueUrl=url, Entries=[{"Id": "1", "MessageBody": "hint", "DelaySeconds": 59}])
    assert [message["Body"] for message in sqs.receive_message(QueueUrl=url)["Messages"]] == ["hint"]


def test_no_request_leaves_the_process_whatever_the_environment(monkeypatch, tmp_path):
    """Every address here is loopback, and no socket can be made."""
    used, ran = [], tmp_path / "ran"

    def refuse(*args, **options):
        used.append(args)
        raise OSError("The sandbox must not use the network.")

    monkeypatch.setattr(socket.socket, "__init__", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    (tmp_path / "config").write_text(f"[profile real]\ncredential_process = touch {ran}\n")
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    for name, value in {
        "AWS_CONFIG_FILE": str(tmp_path / "config"),
        "AWS_PROFILE": "real",
        "AWS_DEFAULT_REGION": "eu-west-1",
        "AWS_DEFAULTS_MODE": "auto",
        "AWS_CSM_ENABLED": "true",
        "AWS_ENDPOINT_URL": "http://127.0.0.1:1",
        "AWS_EC2_METADATA_SERVICE_ENDPOINT": "http://127.0.0.1:1",
        "HTTPS_PROXY": "http://127.0.0.1:1",
    }.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(emulator, "_session", emulator._session.__wrapped__)
    client = emulator.new_client("sqs")
    assert "us-east-1" in client.create_queue(QueueName=uuid4().hex)["QueueUrl"]
    with pytest.raises((ClientError, BotoCoreError)):
        emulator.new_client("freetier").get_free_tier_usage()  # A service that moto lacks.
    assert (used, ran.exists()) == ([], False)


def test_a_parameter_is_missed_alike_before_and_after_motos_ssm_is_loaded(monkeypatch):
    ssm = emulator.client("ssm")

    def error():
        with pytest.raises(ssm.exceptions.ParameterNotFound) as raised:
            ssm.get_parameter(Name="/missing")
        return raised.value.response["Error"]

    import_module("moto.ssm")
    motos = error()
    monkeypatch.delitem(sys.modules, "moto.ssm")
    assert error() == motos
    assert "moto.ssm" not in sys.modules
