import pytest

from payment_plans.services.reports import runs
from tests.import_export.conftest import open_desk  # noqa: F401


@pytest.fixture
def small_runs(monkeypatch):
    """Makes any book a large one: each run takes two steps."""
    for name in ("IN_A_REQUEST", "AS_DUE_WORK"):
        monkeypatch.setattr(runs, name, runs.Budget(steps=2, seconds=600))
