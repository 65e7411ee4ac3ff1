import json

import pytest

from payment_plans import problems
from payment_plans.domain.errors import Conflict
from tests.support.interference import WRITES, Interference, aws_error
from tests.support.shop import terms
from tests.support.stock import operations, stock, stored

LIMIT = 256 * 1024


def fields(problem):
    return [error["field"] for error in problem["errors"]]


@pytest.mark.parametrize(
    ("status", "title", "method", "path", "body"),
    [
        (400, "Bad Request", "POST", "/customers", "name=Payer"),
        (404, "Not Found", "GET", "/customers/cus_unknown", ""),
        (404, "Not Found", "GET", "/nothing", ""),
        (404, "Not Found", "GET", "/api/v2/customers", ""),
        (405, "Method Not Allowed", "PATCH", "/customers", ""),
        (409, "Conflict", "POST", "/customers", '{"reference": "taken"}'),
        pytest.param(413, "Content Too Large", "POST", "/customers", " " * (LIMIT + 1), id="413"),
        (422, "Unprocessable Content", "POST", "/customers", '{"name": 1}'),
    ],
)
def test_every_error_is_a_problem_and_stores_nothing(shop, status, title, method, path, body):
    shop.customer(reference="taken")
    before = stored(shop)
    response = shop.request(method, path, data=body)
    problem = response.json
    assert (response.status_code, response.content_type) == (status, "application/problem+json")
    assert (problem["type"], problem["title"], problem["status"]) == ("about:blank", title, status)
    assert problem["detail"]
    assert [list(error) for error in problem["errors"]] == [["field", "message"]]
    assert stored(shop) == before


def test_a_wrong_method_is_told_the_right_ones(shop):
    assert shop.request("DELETE", "/customers").headers["Allow"] == "GET, POST"


def test_every_route_with_a_body_refuses_bad_ones_and_stores_nothing(shop):
    ids = stock(shop)
    before = stored(shop)
    for operation in operations():
        if operation.method in ("POST", "PUT"):
            for status, body in [
                (400, "{"),
                (422, "[]"),
                (422, json.dumps(operation.body_for(ids) | {"colour": 1})),
            ]:
                response = operation.send(shop, ids, data=body, headers={"Idempotency-Key": "one"})
                assert response.status_code == status, (operation, body)
            assert fields(response.json) == ["colour"], operation
    assert stored(shop) == before


@pytest.mark.parametrize("odd", ["%00", "%0A", "a%2Fb", "%23", "é", "%FF", "x" * 3000, "..", "all", "%20"])
def test_an_odd_id_is_404(shop, odd):
    for resource in ("customers", "payment_plans", "payment_intents", "webhook_endpoints", "events"):
        shop.call("GET", f"/{resource}/{odd}", 404)


def test_a_line_break_after_a_path_is_not_that_path(shop):
    shop.call("GET", "/customers%0A", 404)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b'{"name": "Payer",\n}', "line 2, column 1"),
        (b'\n\n{"name" "Payer"}', "line 3, column 9"),
        (b"{'name': 'Payer'}", "double quotes"),
        (b"{} {}", "Extra data"),
        (b'{"name": NaN}', "NaN"),
        pytest.param(b'{"name": ' + b"9" * 5000 + b"}", "number", id="long number"),
        ('{\n"name": "Café"}'.encode("cp1252"), "(line 2); send it as UTF-8"),
        (b'{"name": "\\ud800"}', "Unicode"),
    ],
)
def test_what_is_not_json_is_400_with_the_cause(shop, body, cause):
    detail = shop.call("POST", "/customers", 400, data=body)["detail"]
    assert cause in detail or "trailing comma" in detail  # Python 3.13 points at the comma itself.


@pytest.mark.parametrize("body", ["null", "1", '"text"', "[{}]"])
def test_a_body_must_be_an_object(shop, body):
    assert fields(shop.call("POST", "/customers", 422, data=body)) == ["body"]


def test_a_field_sent_twice_with_two_values_is_never_guessed(shop):
    assert fields(shop.call("POST", "/customers", 422, data='{"name": "A", "name": "B"}')) == ["name"]
    assert shop.call("POST", "/customers", 201, data='{"name": "A", "name": "A"}')["name"] == "A"


def test_the_size_limit_counts_bytes_and_is_inclusive(shop):
    shop.call("POST", "/customers", 201, data="{}".ljust(LIMIT))
    shop.call("POST", "/customers", 413, data=f'{{"name": "{"é" * (LIMIT // 2)}"}}')
    shop.call("POST", "/customers", 413, data=b" " * 11_000_000)


@pytest.mark.parametrize("depth", [10, 500, 100_000])
def test_deep_nesting_is_422(shop, depth):
    problem = shop.call("POST", "/customers", 422, data=f'{{"name": {"[" * depth}{"]" * depth}}}')
    assert "10 levels" in problem["detail"]


@pytest.mark.parametrize("amount", ["49.5", "4900.0", "49e2", "1e999", "true", '"4900"', "0", "-1", "[4900]"])
def test_money_is_a_positive_integer_and_nothing_else(shop, amount):
    body = json.dumps(terms()).replace("1000", amount)
    assert fields(shop.call("POST", "/payment_plans", 422, data=body)) == ["recurring_amount_cents"]


def test_all_wrong_fields_are_named_at_once_by_their_path(shop):
    body = terms(currency="dollars", trial_period={"unit": "day"}, metadata={"tier": 1})
    assert set(shop.refused(422, "POST", "/payment_plans", **body)) == {
        "currency",
        "trial_period.count",
        "metadata.tier",
    }


def test_a_message_says_what_would_be_right(shop):
    assert shop.refused(
        422, "POST", "/payment_plans", **terms(name="", description="x" * 1001, anniversary=32)
    ) == {
        "name": "Must not be blank.",
        "description": "Must have at most 1000 characters.",
        "anniversary": "Must be less than or equal to 31.",
    }


@pytest.mark.parametrize(
    ("sent", "meant"),
    [("failure_behavior", "failure_behaviour"), ("startDate", "start_date"), ("Currency", "currency")],
)
def test_a_misspelt_field_is_told_its_spelling(shop, sent, meant):
    messages = shop.refused(422, "POST", "/payment_plans", **terms() | {sent: "x"})
    assert messages == {sent: f"Unknown field; did you mean {meant}?"}


def test_a_problem_stays_small_whatever_was_sent(shop):
    body = {f"{number}{'x' * 200}": 1 for number in range(1000)}
    response = shop.request("POST", "/customers", json=body)
    assert len(response.json["errors"]) == 20
    assert len(response.data) < 10_000


@pytest.mark.parametrize("code", ["ProvisionedThroughputExceededException", "ThrottlingException"])
def test_a_throttled_table_is_503_and_says_when_to_come_back(open_shop, code):
    aws = Interference()
    shop = open_shop(client=aws.client)
    aws.before(WRITES, aws_error(code))
    response = shop.request("POST", "/customers")
    assert (response.status_code, response.headers["Retry-After"]) == (503, "1")


def test_our_own_failure_is_logged_and_shows_the_caller_no_detail(open_shop, logs):
    logs.errors_expected, aws = True, Interference()
    shop = open_shop(client=aws.client)
    aws.before(WRITES, aws_error("AccessDeniedException"))
    assert "AccessDenied" not in str(shop.call("POST", "/customers", 500))
    assert len(logs.errors) == 1


def test_a_narrower_refusal_has_the_status_of_its_kind():
    class Taken(Conflict):
        pass

    assert problems.reply_to(Taken("Taken.")).status == 409
