"""IAM is really enforced here, so the other tests show that each role has the rights that it needs."""

import io
import json
import zipfile

import pytest

PROBE = """
import boto3, botocore.exceptions

def handle(calls, context):
    allowed = []
    for name, (service, operation, request) in calls.items():
        try:
            getattr(boto3.client(service), operation)(**request)
        except botocore.exceptions.ClientError as error:
            if error.response["Error"]["Code"].startswith(("AccessDenied", "AuthorizationError")):
                continue
        allowed.append(name)
    return allowed
"""

REQUESTS = {"read rows", "write rows", "list", "read credentials", "send webhook hints"}
RIGHTS = {
    "ApiRole": REQUESTS | {"send payment hints", "delete report files"},
    "PortalRole": REQUESTS | {"read the hold", "delete report files"},
    "ReportsRole": {"read rows", "write rows", "list", "read credentials", "delete report files"},
    "GeneratorRole": {"find due work", "read the hold", "send payment hints", "send webhook hints"},
    "ProcessorRole": REQUESTS
    | {"read the hold", "send payment hints", "take payment hints", "delete report files"},
    "WebhooksRole": {"read rows", "write rows"},
    "DeadLettersRole": {"read rows", "write rows"},
}


@pytest.fixture(scope="module")
def calls(stack):
    """None of them changes anything if it is allowed."""
    table, prefix = stack.output("TableName"), stack.output("ParameterPrefix")
    key = {"pk": {"S": "probe"}, "sk": {"S": "probe"}}
    never = {"TableName": table, "ConditionExpression": "attribute_exists(pk)"}

    def query(index):
        condition = {
            "KeyConditionExpression": f"{index} = :p",
            "ExpressionAttributeValues": {":p": key["pk"]},
        }
        return "dynamodb", "query", {"TableName": table, "IndexName": index, **condition}

    def send(queue):
        return (
            "sqs",
            "send_message",
            {"QueueUrl": stack.output(queue), "MessageBody": "-", "DelaySeconds": 9999},
        )

    def parameter(name):
        return "ssm", "get_parameter", {"Name": name}

    return {
        "read rows": ("dynamodb", "batch_get_item", {"RequestItems": {table: {"Keys": [key]}}}),
        "write rows": ("dynamodb", "put_item", {"Item": key, **never}),
        "delete rows": ("dynamodb", "delete_item", {"Key": key, **never}),
        "scan": ("dynamodb", "scan", {"TableName": table, "Limit": 1}),
        "list": query("by_kind"),
        "find due work": query("due"),
        "read credentials": parameter(f"{prefix}/gateways/mer_0"),
        "read another stack's credentials": parameter(f"{prefix}-other/gateways/mer_0"),
        "read the hold": parameter(f"{prefix}/hold"),
        "lift the hold": ("ssm", "delete_parameter", {"Name": f"{prefix}/hold"}),
        "send payment hints": send("PaymentQueueUrl"),
        "send webhook hints": send("WebhookQueueUrl"),
        "take payment hints": (
            "sqs",
            "delete_message",
            {"QueueUrl": stack.output("PaymentQueueUrl"), "ReceiptHandle": "none"},
        ),
        "delete report files": (
            "s3",
            "delete_object",
            {"Bucket": stack.output("ReportBucket"), "Key": "probe"},
        ),
        "raise an alarm": ("sns", "publish", {"TopicArn": stack.output("AlarmTopic"), "Message": "-"}),
    }


@pytest.mark.parametrize("role", RIGHTS)
def test_a_role_can_do_its_own_work_and_no_other(cloud, stack, calls, role):
    functions, code = cloud.client("lambda"), io.BytesIO()
    with zipfile.ZipFile(code, "w") as archive:
        archive.writestr("probe.py", PROBE)
    functions.create_function(
        FunctionName=f"probe-{role}",
        Role=cloud.client("iam").get_role(RoleName=stack.resource(role))["Role"]["Arn"],
        Runtime="python3.13",
        Handler="probe.handle",
        Code={"ZipFile": code.getvalue()},
        Timeout=60,
    )
    answer = functions.invoke(FunctionName=f"probe-{role}", Payload=json.dumps(calls))
    functions.delete_function(FunctionName=f"probe-{role}")
    assert set(json.load(answer["Payload"])) == RIGHTS[role]


def test_the_api_fails_when_a_right_is_taken_from_its_role(cloud, stack, shop):
    iam, grant = cloud.client("iam"), {"RoleName": stack.resource("ApiRole")}
    grant["PolicyArn"] = stack.resource("ListsPolicy")
    iam.detach_role_policy(**grant)
    try:
        assert shop.request("GET", "/customers").status_code == 500
    finally:
        iam.attach_role_policy(**grant)
    assert shop.request("GET", "/customers").status_code == 200
    assert any("AccessDenied" in line for line in stack.log_lines())
