"""Chooses the AWS behind a test's shops: the fast one in memory, or moto behind real botocore clients.

A test marked `moto` gets moto, and with `pytest --moto` they all do. So does code outside pytest.
"""

import pytest

from payment_plans_cli.sandbox import emulator
from tests.support import memory

_chosen = emulator


def current():
    return _chosen


def pytest_addoption(parser):
    parser.addoption("--moto", action="store_true", help="run every shop on moto, not in memory")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """A hook, since it must come before the fixtures of any scope."""
    global _chosen
    _chosen = emulator if item.config.getoption("moto") or item.get_closest_marker("moto") else memory
