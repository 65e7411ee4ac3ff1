from benchmarks import reports


def test_a_reports_requests_go_by_the_page_and_not_by_the_row(monkeypatch):
    monkeypatch.setattr(reports, "_fill_caches", lambda: None)
    small, large = ({cost.report: cost.requests for cost in reports.measure(plans)} for plans in (4, 20))
    assert small == large
    assert min(small.values()) > 0
