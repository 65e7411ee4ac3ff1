import os
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest
from typer.testing import CliRunner

from payment_plans_cli.main import cli
from tests.operations.desk import rows_of

pytestmark = pytest.mark.moto


@pytest.fixture
def aws(monkeypatch):
    """The real boto3, with no settings of this machine, and a CloudFormation that refuses with a code."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(400)
            self.end_headers()
            self.wfile.write(
                f"<E><Error><Code>{server.code}</Code><Message>No.</Message></Error></E>".encode()
            )

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.code = "ValidationError"
        for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
            monkeypatch.setenv(name, os.devnull)
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "*")
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def refusal(*options, **variables):
    result = CliRunner().invoke(cli, ["status", "--stack", "plans", *options], env=variables)
    assert (result.exit_code, result.stdout) == (1, "")
    return result.stderr


@pytest.mark.parametrize(
    ("options", "variables", "message"),
    [
        ((), {"AWS_DEFAULT_REGION": None}, "No AWS region is set. Pass --region"),
        ((), {"AWS_ACCESS_KEY_ID": None, "AWS_SECRET_ACCESS_KEY": None}, "No AWS credentials were found."),
        (("--profile", "absent"), {}, "profile (absent) could not be found"),
        ((), {"AWS_REGION": "eu-west-1"}, "There is no stack named plans in eu-west-1."),
        (("--region", "eu-west-2"), {"AWS_REGION": "eu-west-1"}, "no stack named plans in eu-west-2."),
    ],
)
def test_what_is_missing_is_named(aws, options, variables, message):
    assert message in refusal(*options, **variables)


def test_expired_credentials_are_not_taken_for_a_missing_stack(aws):
    aws.code = "ExpiredToken"
    assert "Your AWS credentials are wrong or have expired." in refusal()


def test_another_projects_stack_is_left_alone(operator):
    operator.described = {"StackStatus": "CREATE_COMPLETE"}
    assert "is not a payment-plans stack" in operator.refused("hold", "Why")


def test_a_stack_that_never_finished_deploying_says_so(operator):
    operator.described |= {"StackStatus": "ROLLBACK_COMPLETE", "Outputs": []}
    assert "its status is ROLLBACK_COMPLETE" in operator.refused("status")


def test_an_empty_stack_name_is_refused(operator):
    assert "--stack is empty" in operator.refused("status", stack=" ")


def test_a_command_older_than_the_stack_says_so(operator):
    table = operator.app.table
    for row in rows_of(table):
        table.client.put_item(TableName=table.name, Item=row | {"format": {"N": "999"}})
    assert "This command is older than the stack" in operator.refused("status")


def test_a_damaged_row_is_named(operator):
    table, merchant_id = operator.app.table, operator.merchant_id
    for row in rows_of(table):
        table.client.put_item(TableName=table.name, Item=row | {"body": {"S": "{"}})
    assert f"The row merchants {merchant_id} is damaged" in operator.refused("status")
