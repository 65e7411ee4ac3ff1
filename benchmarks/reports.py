"""Compares the requests of search, the overview and each report, and their memory, for books of two sizes.

    python -m benchmarks.reports [--plans 2000 20000]

Every plan has a customer of its own. Half have paid their first payment and have eleven to come, and
half were declined. The real functions run on the tests' in-memory AWS, which reads no more than it is
asked for. Memory is the most that Python held, beyond what it held when the report was asked for.
The overview is measured once its figures are ready. Adding those up is `overview figures`.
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
from payment_plans.domain.money import format_amount
from payment_plans.domain.reports.report import ReportType
from payment_plans.log import logger
from payment_plans.store import layout
from payment_plans.wiring import World, build
from payment_plans_cli.sandbox.clock import Clock
from payment_plans_cli.sandbox.controls import new_merchant
from payment_plans_cli.sandbox.front import Front
from payment_plans_cli.sandbox.stack import Stack

START, BILLED = datetime(2027, 1, 1, tzinfo=UTC), datetime(2027, 1, 20, tzinfo=UTC)
COPIED = re.compile("#(pp|cus|term|payer|con|pi|je)#|book#")
FLAT = ("search", "overview")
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
        client, key = Client(Front(stack)), new_merchant(stack)
        api = partial(_call, client, key)
        _bill_two_plans(api, stack)
        for kind in ReportType:  # What is imported and built on first use is no report's cost.
            api("POST", "/reports", type=kind)
        _sign_in(client, key)
        _copy(stack, ulids, plans // 2 - 1)
        for name in ("ApiFunction", "PortalFunction", "ReportsFunction"):
            counted = replace(stack.world, client=partial(Counted, stack.world, requests))
            stack.functions[name].app = build(stack.functions[name].environment, counted)
        cost = partial(_cost, plans, requests)
        return [
            cost("search", partial(_search, api, plans)),
            cost("overview figures", partial(_figures, client, stack, plans)),
            cost("overview", partial(_overview, client, plans)),
            *(cost(kind, partial(_report, api, stack, kind, plans)) for kind in ReportType),
        ]


def _call(client: Client, key: str, method: str, path: str, **body: object) -> Any:
    headers = {"Authorization": f"Bearer {key}"}
    answer = client.open(f"/api/v1{path}", method=method, json=body, headers=headers)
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


def _sign_in(client: Client, key: str) -> None:
    hidden = re.findall(
        r'type="hidden" name="(\w+)" value="([^"]*)"', client.get("/console", follow_redirects=True).text
    )
    client.post("/console/sign-in", data={**dict(hidden), "api_key": key}, follow_redirects=True)


def _search(api: Api, plans: int) -> int:
    """For words that every customer has."""
    found = len(api("GET", "/customers?q=benchmark+memb&limit=20")["data"])
    if found != min(20, plans):
        sys.exit(f"The search found {found}.")
    return found


def _figures(client: Client, stack: Stack, plans: int) -> int:
    client.get("/console")
    stack.settle()
    return plans * 2  # A step for each payer, and one for their journal entry or their overdue payment.


def _overview(client: Client, plans: int) -> int:
    text, half = " ".join(re.sub("<[^>]+>", " ", client.get("/console").text).split()), plans // 2
    money = format_amount(half * 4900, "USD")
    for fact in (f"January {money} Overdue {money} Coming in 30 days {money}", f"Suspended payers {half:,} "):
        if fact not in text:
            sys.exit(f"The overview lacks: {fact}")
    return 1


def _report(api: Api, stack: Stack, kind: ReportType, plans: int) -> int:
    report_id = api("POST", "/reports", type=kind)["id"]
    stack.settle()
    report = api("GET", f"/reports/{report_id}")
    if (report["state"], report["row_count"]) != ("ready", plans // 2 * (11 if kind == "forecast" else 1)):
        sys.exit(f"The report is wrong: {report}")
    return int(report["row_count"])


def _cost(plans: int, requests: list[int], name: str, run: Callable[[], int]) -> Cost:
    """`run` checks its result, and answers with its number of rows."""
    tracemalloc.start()
    _fill_caches()
    gc.collect()
    tracemalloc.reset_peak()
    requests[0], started, held = 0, time.process_time(), tracemalloc.get_traced_memory()[0]
    rows = run()
    peak = tracemalloc.get_traced_memory()[1] - held
    tracemalloc.stop()
    return Cost(name, plans, rows, requests[0], peak // 1024, round(time.process_time() - started, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plans", type=int, nargs=2, default=[2000, 20_000])
    logger.setLevel("WARNING")
    faults = []
    for small, large in zip(*map(measure, sorted(parser.parse_args().plans)), strict=True):
        sys.stdout.writelines(json.dumps(asdict(cost)) + "\n" for cost in (small, large))
        if small.report in FLAT and large.requests != small.requests:
            faults.append(f"The requests of {small.report} changed with the book.")
        if large.requests / large.rows > small.requests / small.rows:
            faults.append(f"The requests of {small.report} grew faster than its rows.")
        if small.report not in FLAT and large.peak_kb > MEMORY_SLACK * small.peak_kb:
            faults.append(f"The memory of {small.report} grew with the book.")
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
