import pytest

from tests.reports.reading import ask


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        ({}, "type", "Required"),
        ({"type": "sales"}, "type", "activity, arrears, forecast, payouts"),
        ({"type": "activity", "from": "2027-02-30"}, "from", "a real date"),
        ({"type": "activity", "from": "2027-01-02", "to": "2027-01-01"}, "to", "before the first day"),
        ({"type": "activity", "months": 3}, "months", "takes from and to"),
        ({"type": "arrears", "from": "2027-01-01"}, "from", "only its type"),
        ({"type": "forecast", "to": "2027-06-01"}, "to", "takes months"),
        ({"type": "forecast", "months": 0}, "months", "1"),
        ({"type": "forecast", "months": 61}, "months", "60"),
        ({"type": "forecast", "month": 3}, "month", "did you mean months"),
        ({"type": "payouts", "from": "2025-12-31"}, "from", "366 days"),
    ],
)
def test_bad_input_names_its_field_and_makes_no_report(shop, body, field, words):
    problem = shop.refused(422, "POST", "/reports", **body)
    assert (list(problem), words in problem[field]) == ([field], True), problem
    assert shop.every("/reports") == []


@pytest.mark.parametrize(
    ("days", "covered"),
    [
        ((None, None), ["2027-03-01", "2027-03-15"]),
        (("2027-01-20", None), ["2027-01-20", "2027-03-15"]),
        ((None, "2027-02-20"), ["2027-02-01", "2027-02-20"]),
        (("1970-01-01", "2199-12-31"), ["1970-01-01", "2199-12-31"]),
    ],
)
def test_the_days_run_from_the_first_of_the_month_until_today_unless_given(open_shop, days, covered):
    report = ask(open_shop("2027-03-15T00:00:00Z"), " Activity", *days)
    assert [report["state"], report["from"], report["to"]] == ["ready", *covered]


def test_reports_are_listed_newest_first_and_by_type(shop):
    made = [ask(shop, kind) for kind in ("activity", "arrears", "activity")]
    assert shop.get("/reports")["data"] == made[::-1]
    assert shop.get("/reports", type="activity", starting_after=made[2]["id"])["data"] == [made[0]]


def test_a_repeated_request_gets_the_same_ready_report(shop):
    request = {"json": {"type": "activity"}, "headers": {"Idempotency-Key": "one"}}
    first, second = (shop.call("POST", "/reports", 201, **request) for _ in range(2))
    assert (first["state"], [second]) == ("ready", shop.every("/reports"))
