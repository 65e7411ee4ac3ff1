import pytest

from benchmarks import reports
from payment_plans.services.operations import overview
from payment_plans.services.reports import runs


@pytest.mark.slow
def test_requests_go_by_the_page_and_not_by_the_row(monkeypatch):
    monkeypatch.setattr(reports, "_fill_caches", lambda: None)
    monkeypatch.setattr(overview, "SMALL", runs.Budget(steps=10, seconds=600))
    small, large = ({cost.report: cost.requests for cost in reports.measure(plans)} for plans in (24, 30))
    assert small == large
    assert min(small.values()) > 0
