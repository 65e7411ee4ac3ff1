"""ministack on loopback with IAM enforced, and the tools that an operator would point at it."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

import yaml

from tests.deployed.artifacts import ROOT, built_template
from tools import ministack

BUCKET = "artifacts"
PATIENCE_SECONDS = 240


def eventually(look, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := look()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.5)
    return found


def network(folder):
    """Puts a Python process, and those that it starts, on the pretended network."""
    return {"PYTHONPATH": str(Path(__file__).with_name("network")), "PAYMENT_PLANS_TEST_NETWORK": str(folder)}


class Cloud:
    def __init__(self, aws):
        self.folder, self.url, self.client = aws.folder, aws.url, aws.client
        self.environment = aws.environment | network(aws.folder)

    def run(self, *command, code=0, **variables):
        environment = self.environment | variables
        done = subprocess.run(
            command,
            env=environment,
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        assert done.returncode == code, done.stdout + done.stderr
        return done

    def deploy(self, build, stack, **parameters):
        overrides = [f"{name}={value}" for name, value in parameters.items()]
        self.run(
            ROOT / ".venv-sam/bin/sam",
            *("deploy", "--template-file", build / "template.yaml", "--stack-name", stack),
            *("--s3-bucket", BUCKET, "--capabilities", "CAPABILITY_IAM", "--no-progressbar"),
            *(("--parameter-overrides", *overrides) if overrides else ()),
            SAM_CLI_TELEMETRY="0",
            SAM_CLI_POLL_DELAY="0.5",
            COLUMNS="200",
            __SAM_CLI_APP_DIR=str(ROOT / ".venv-sam/settings"),
        )
        return Deployed(self, stack)


@dataclass(frozen=True)
class Deployed:
    cloud: Cloud
    name: str

    def resource(self, logical_id):
        found = self.cloud.client("cloudformation").describe_stack_resource(
            StackName=self.name, LogicalResourceId=logical_id
        )
        return found["StackResourceDetail"]["PhysicalResourceId"]

    def output(self, key):
        (stack,) = self.cloud.client("cloudformation").describe_stacks(StackName=self.name)["Stacks"]
        return {output["OutputKey"]: output["OutputValue"] for output in stack["Outputs"]}[key]

    @property
    def url(self):
        stage = self.output("Url").rpartition("/")[2]
        return f"{self.cloud.url}/_aws/execute-api/{self.resource('RestApi')}/{stage}"

    def command(self, *words, **options):
        program = Path(sys.executable).with_name("payment-plans")
        return self.cloud.run(program, *words, "--stack", self.name, **options)

    def answer(self, *words, **options):
        return json.loads(self.command(*words, "--json", **options).stdout)

    def tick(self):
        """The generator, now rather than at the next minute."""
        answer = self.cloud.client("lambda").invoke(FunctionName=self.resource("GeneratorFunction"))
        return json.load(answer["Payload"])

    def log_lines(self):
        pages = self.cloud.client("logs").get_paginator("filter_log_events")
        events = pages.paginate(logGroupName=self.output("LogGroup")).search("events[].message")
        return [line for event in events for line in event.splitlines()]


def adapt_template(build):
    """For three faults of ministack. It wants SendMessageBatch named, where on AWS sqs:SendMessage covers
    it; it checks an email against "*", not the sender's identity; and it drops a route whose method is ANY.
    """
    template = built_template(build)
    del template["Resources"]["ReportFilesOverTls"]  # ministack is reached over plain HTTP.
    for resource in template["Resources"].values():
        properties = resource.get("Properties", {})
        for policy in (properties, *properties.get("Policies", ())):
            for statement in policy.get("PolicyDocument", {}).get("Statement", ()):
                if "sqs:SendMessage" in statement.get("Action", ()):
                    statement["Action"].append("sqs:SendMessageBatch")
                if "ses:SendEmail" in statement.get("Action", ()):
                    statement["Resource"] = "*"
        for name, event in list(properties.get("Events", {}).items()):
            if event["Properties"].get("Method") == "ANY":
                del properties["Events"][name]
                for method in ("GET", "POST", "PUT", "DELETE"):
                    route = deepcopy(event["Properties"]) | {"Method": method}
                    properties["Events"][name + method] = {"Type": "Api", "Properties": route}
    (build / "template.yaml").write_text(yaml.safe_dump(template, sort_keys=False))


@contextmanager
def running(folder):
    with ministack.running(folder, AUTH="true", **network(folder)) as aws:
        aws.client("s3").create_bucket(Bucket=BUCKET)
        yield Cloud(aws)
