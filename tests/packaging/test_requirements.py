from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def pins(name):
    return {line.partition(" ;")[0] for line in (ROOT / name).read_text().splitlines()}


@pytest.mark.parametrize(
    ("fewer", "more"),
    [
        ("layers/core/requirements.txt", "requirements-local.txt"),
        ("requirements-local.txt", "requirements-test.txt"),
        ("requirements-test.txt", "requirements-dev.txt"),
    ],
)
def test_the_layer_the_sandbox_and_the_tests_have_the_same_versions(fewer, more):
    assert pins(fewer) - pins(more) == set(), "Run `make lock`."
