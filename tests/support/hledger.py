"""Debian's hledger, as a reader of `export journal --format ledger` that is not ours."""

import csv
import os
import shutil
import subprocess

import pytest

REQUIRED = "PAYMENT_PLANS_REQUIRE_HLEDGER"


def run(path, *arguments):
    if shutil.which("hledger") is None:
        (pytest.fail if os.environ.get(REQUIRED) else pytest.skip)("hledger is not on PATH.")
    command, environment = ["hledger", "--file", path, *arguments], os.environ | {"LC_ALL": "C.UTF-8"}
    done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


def check(path):
    run(path, "check", "--strict", "ordereddates")


def balances(path, currency):
    """By account, as hledger writes them."""
    rows = csv.reader(run(path, "balance", f"cur:{currency}", "--no-total", "-O", "csv").splitlines()[1:])
    return {account: amount.removesuffix(f" {currency}") for account, amount in rows}
