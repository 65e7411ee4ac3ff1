"""A program written against any release keeps working."""

import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from payment_plans.compatibility.renamed import RENAMED
from payment_plans.services.billing import charging
from tests.compatibility import surface

RELEASES = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("releases/*.json")}
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def broken_names(recorded):
    broken = []
    for path, then in recorded.items():
        try:
            now = surface.arguments(found := find(path))
        except (ImportError, AttributeError, KeyError):
            broken.append(f"{path} is gone")
            continue
        if then is not None and (found is None or now is None or not takes_the_calls_of(then, now)):
            broken.append(f"{path} took {then}, and takes {now}")
    return broken


def find(path):
    module, _, inner = path.partition(":")
    name, _, member = inner.partition(".")
    found = getattr(import_module(module), name) if name else import_module(module)
    return surface.members(found)[member] if member else found


def takes_the_calls_of(then, now):
    def in_order(arguments):
        return [each.rstrip("=") for each in arguments if each[0] not in ":*"]

    def optional(arguments):
        return {each.strip(":="): each[-1] in "=*" for each in arguments}

    before, after = optional(then), optional(now)
    return (
        in_order(now)[: len(in_order(then))] == in_order(then)
        and before.keys() <= after.keys()
        and all(is_optional or before.get(name) is False for name, is_optional in after.items())
    )


def broken_parts(then, now):
    """What is gone, and what must now be given to something that was released without it."""
    owners = {owner_of(name) for name in then} | then.keys()
    needed = [name for name in now if now[name] and not then.get(name) and owner_of(name) in owners]
    return [f"{name} is gone" for name in then if name not in now] + [f"{n} is required" for n in needed]


def owner_of(name):
    return name.rpartition(" " if " " in name else ".")[0]


@each_release
def test_every_released_python_name_takes_the_calls_that_it_did(release):
    assert len(release["python"]) > 3000
    assert broken_names(release["python"]) == []


@each_release
@pytest.mark.parametrize("part", [surface.http, surface.commands, surface.template])
def test_no_route_field_flag_or_parameter_is_gone_or_newly_required(release, part):
    assert broken_parts(release[part.__name__], part()) == []


@pytest.mark.parametrize("old", ["payment_plans.services.news", "payment_plans.domain.markers:Receipt"])
def test_the_check_fails_without_a_row_of_the_table(monkeypatch, old):
    module = import_module(old.partition(":")[0])
    monkeypatch.delitem(sys.modules, module.__name__)
    monkeypatch.delitem(RENAMED, old)

    assert f"{old} is gone" in broken_names(RELEASES["4ab5564"]["python"])


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        (["a", "b=", "c="], True),
        (["a=", "b=", ":c="], True),
        (["a", "b"], False),
        (["a", "b=", ":c"], False),
        (["b=", "a="], False),
        (["a", ":b="], False),
        (["a", "c="], False),
    ],
)
def test_the_check_knows_which_new_arguments_break_a_call(now, fits):
    assert takes_the_calls_of(["a", "b="], now) is fits


def test_the_check_fails_for_a_field_that_is_gone_or_newly_required():
    then = {"PlanForm.name": False, "PlanForm.currency": True}
    now = {"PlanForm.currency": True, "PlanForm.colour": True, "NewForm.size": True}

    assert broken_parts(then, now) == ["PlanForm.name is gone", "PlanForm.colour is required"]


def test_the_table_holds_only_names_that_were_released():
    assert RENAMED.keys() <= {name for release in RELEASES.values() for name in release["python"]}


def test_replacing_a_function_under_its_old_name_reaches_the_engine(monkeypatch):
    bill = charging.bill
    with monkeypatch.context() as patched:
        patched.setattr("payment_plans.services.collection.bill", print)
        assert charging.bill is print

    assert charging.bill is bill


def test_old_imports_work_in_a_new_process_and_cost_the_functions_nothing():
    program = """
import sys
import api.handler, api.openapi, dead_letters.handler, generator.handler, portal.handler
import processor.handler, webhooks.handler, payment_plans_cli.main
api.openapi.document()
assert not [name for name in sys.modules if name.startswith("payment_plans.compatibility")]

from payment_plans.gateways.port import GatewayEvent, News
from payment_plans.domain import account
from payment_plans.domain.standing import *
from payment_plans.domain.accounts.account import Account
assert News is GatewayEvent and account.Account is Account and Account.doomed and wrap_up and upcoming
"""
    functions = Path(__file__).parents[2] / "functions"
    done = subprocess.run([sys.executable, "-c", program], cwd=functions, capture_output=True, text=True)

    assert (done.returncode, done.stderr) == (0, "")
