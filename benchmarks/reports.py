"""Makes each report for books of two sizes, and compares their requests and their memory.

    python -m benchmarks.reports [--plans 2000 20000]

Every plan has a customer of its own. Half have paid their first payment and have eleven to come, and
half were declined. The real functions run on the tests' in-memory AWS, which reads no more than it is
asked for. Memory is the most that Python held, beyond what it held when the report was asked for.
"""

import argparse
import gc
import json
import re
import sys
import time
import tracemalloc
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from functools import partial
from importlib import import_module
from typing import Any

import pydantic_core
from werkzeug.test import Client

from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.reports.report import ReportType
from payment_plans.log import logger
from payment_plans.store import layout
from payment_plans.wiring import World, build
from payment_plans_cli.sandbox.clock import Clock
from payment_plans_cli.sandbox.controls import new_merchant
from payment_plans_cli.sandbox.front import Front
from payment_plans_cli.sandbox.stack import Stack

START, BILLED = datetime(2027, 1, 1, tzinfo=UTC), datetime(2027, 1, 20, tzinfo=UTC)
COPIED = re.compile("#(pp|cus|payer|con|pi|je)#|book#")
MEMORY_SLACK = 1.25
"""Below about 600 plans a report has not filled its pages, so two such sizes do not compare."""

Api = Callable[..., Any]


@dataclass(frozen=True)
class Cost:
    report: str
    plans: int
    rows: int
    requests: int
    peak_kb: int
    cpu_s: float


class Counted:
    """A client. The sandbox gateway's ledger is not ours, so requests for it do not count."""

    def __init__(self, world: World, requests: list[int], service: str) -> None:
        self._client, self._requests = world.client(service), requests

    def __getattr__(self, name: str) -> Any:
        self._requests[0] += name != "get_paginator"
        return getattr(self._client, name)


def measure(plans: int) -> list[Cost]:
    ulids, requests = list[str](), [0]

    def ulid() -> str:
        ulids.append(World().ulid())
        return ulids[-1]

    memory: Any = import_module("tests.support.memory")
    with closing(Stack(Clock(START), "http://localhost", aws=memory, ulid=ulid)) as stack:
        api = partial(_call, Client(Front(stack)), new_merchant(stack))
        _bill_two_plans(api, stack)
        for kind in ReportType:  # What is imported and built on first use is no report's cost.
            api("POST", "/reports", type=kind)
        _copy(stack, ulids, plans // 2 - 1)
        for name in ("ApiFunction", "ReportsFunction"):
            counted = replace(stack.world, client=partial(Counted, stack.world, requests))
            stack.functions[name].app = build(stack.functions[name].environment, counted)
        return [_cost(api, stack, kind, plans, requests) for kind in ReportType]


def _call(client: Client, key: str, method: str, path: str, **body: object) -> Any:
    answer = client.open(
        f"/api/v1{path}", method=method, json=body, headers={"Authorization": f"Bearer {key}"}
    )
    if answer.status_code >= 300:
        sys.exit(answer.text)
    return answer.json


def _bill_two_plans(api: Api, stack: Stack) -> None:
    terms = {
        "currency": "USD",
        "recurring_amount_cents": 4900,
        "frequency_type": "monthly",
        "total_count": 12,
    }
    for token in ("tok_ok", "tok_stolen_card"):
        customer = api("POST", "/customers", name="Benchmark member", email="member@example.com")["id"]
        api("POST", f"/customers/{customer}/payment_instruments", token=token)
        labels = {"name": "Monthly gym membership", "customer_id": customer}
        api("POST", "/payment_plans", **labels, **terms, start_date="2027-01-10", activate=True)
    stack.advance(BILLED)


def _copy(stack: Stack, ulids: list[str], copies: int) -> None:
    """Each copy of the two plans' rows has ids of its own."""
    any_ulid = re.compile("|".join(ulids))
    for table in map(stack.template.name, stack.template.tables()):
        items = stack.aws.client("dynamodb").scan(TableName=table)["Items"]
        text = json.dumps([item for item in items if COPIED.search(item["pk"]["S"] + item["sk"]["S"])])
        pattern = any_ulid.sub(lambda found: f"{found[0][:2]}@@@@@@{found[0][8:]}", text)
        for number in range(copies):
            for item in json.loads(pattern.replace("@@@@@@", f"{number:06d}")):
                stack.aws.load(table, item)


def _fill_caches() -> None:
    """As in a function that has run for a while. They are bounded, but a small book leaves room in them."""
    ids = [f"cus_{number:026d}" for number in range(100_000)]
    pydantic_core.from_json(json.dumps(ids), cache_strings=True)
    for one in ids[-2000:]:
        layout.key_of("mer_0000000000", Customer, one)


def _cost(api: Api, stack: Stack, kind: ReportType, plans: int, requests: list[int]) -> Cost:
    tracemalloc.start()
    _fill_caches()
    gc.collect()
    tracemalloc.reset_peak()
    requests[0], started, held = 0, time.process_time(), tracemalloc.get_traced_memory()[0]
    report_id = api("POST", "/reports", type=kind)["id"]
    stack.settle()
    peak, made = tracemalloc.get_traced_memory()[1] - held, requests[0]
    tracemalloc.stop()
    report = api("GET", f"/reports/{report_id}")
    if (report["state"], report["row_count"]) != ("ready", plans // 2 * (11 if kind == "forecast" else 1)):
        sys.exit(f"The report is wrong: {report}")
    return Cost(kind, plans, report["row_count"], made, peak // 1024, round(time.process_time() - started, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plans", type=int, nargs=2, default=[2000, 20_000])
    logger.setLevel("WARNING")
    faults = []
    for small, large in zip(*map(measure, sorted(parser.parse_args().plans)), strict=True):
        sys.stdout.writelines(json.dumps(asdict(cost)) + "\n" for cost in (small, large))
        if large.requests / large.rows > small.requests / small.rows:
            faults.append(f"The requests of {small.report} grew faster than its rows.")
        if large.peak_kb > MEMORY_SLACK * small.peak_kb:
            faults.append(f"The memory of {small.report} grew with the book.")
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
