"""Ordinary variants of a request give the same result as a clean one."""

import json

import pytest

from tests.support.shop import terms

NAME = "Café 東京 🎉"


def settled(thing):
    return {name: value for name, value in thing.items() if name != "id"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_body_is_read_in_any_unicode_encoding(shop, encoding):
    body = f'\r\n{{\r\n\t"name": "{NAME}"\r\n}}\r\n'.encode(encoding)
    assert shop.call("POST", "/customers", data=body)["name"] == NAME


def test_a_body_is_read_in_the_code_page_that_it_declares(shop):
    request = {"data": '{"name": "Café €"}'.encode("cp1252")}
    declared = "application/json; charset=Windows-1252"
    assert shop.call("POST", "/customers", content_type=declared, **request)["name"] == "Café €"
    shop.call("POST", "/customers", 400, content_type="application/json; charset=rot13", **request)


def test_utf_8_wins_over_a_clients_default_charset(shop):
    request = {"data": f'{{"name": "{NAME}"}}'.encode(), "content_type": "text/plain; charset=ISO-8859-1"}
    assert shop.call("POST", "/customers", **request)["name"] == NAME


@pytest.mark.parametrize("content_type", [None, "application/x-www-form-urlencoded", "text/plain"])
def test_json_is_read_whatever_the_content_type(shop, content_type):
    assert shop.call("POST", "/customers", data='{"name": "A"}', content_type=content_type)["name"] == "A"


@pytest.mark.parametrize("body", ["", "\n", "{}", "\ufeff"])
def test_an_action_needs_no_body(shop, body):
    assert shop.call("POST", f"/payment_plans/{shop.plan()['id']}/close", 200, data=body)["state"] == "closed"


def test_a_trailing_slash_is_the_same_path(shop):
    customer = shop.post("/customers/", name="A")
    assert shop.get(f"/customers/{customer['id']}/") == customer


def test_enums_and_currencies_match_in_any_case_and_spacing(shop):
    words = {
        "currency": "AUD",
        "frequency_type": "weekly",
        "failure_behaviour": "double_up",
        "payment_method": "card",
        "time_zone": "Australia/Sydney",
        "customer_id": shop.customer()["id"],
    }
    has_tasks = {
        name: f" {value if name == 'customer_id' else value.swapcase()}\u00a0"
        for name, value in words.items()
    }
    clean = shop.open_plan(**words, trial_period={"unit": "day", "count": 3})
    assert settled(shop.open_plan(**has_tasks, trial_period={"unit": "DAY\t", "count": 3})) == settled(clean)


@pytest.mark.parametrize(
    ("path", "form", "body"),
    [
        ("/payment_plans", "PlanForm", terms()),
        ("/payment_plan_templates", "TemplateForm", {"name": "Template"}),
        ("/customers", "CustomerForm", {}),
        ("/webhook_endpoints", "EndpointForm", {"url": "https://example.com/"}),
    ],
)
def test_null_for_every_optional_field_is_the_same_as_leaving_it_out(shop, path, form, body):
    nulls = dict.fromkeys(shop.get("/openapi.json")["components"]["schemas"][form]["properties"])
    assert len(nulls) > len(body)
    with_nulls, without = shop.post(path, **nulls | body), shop.post(path, **body)
    assert settled(with_nulls) | {"secret": ""} == settled(without) | {"secret": ""}


@pytest.mark.parametrize(
    "phone", ["+1 202 555 0143", "+1-202-555-0143", " +1 (202) 555.0143 ", "(+1) 2025550143"]
)
def test_a_phone_number_may_have_spaces_dashes_and_brackets(shop, phone):
    assert shop.post("/customers", phone=phone)["phone"] == "+12025550143"


@pytest.mark.parametrize("name", ["<script>alert(1)</script>", '"\\', "a\r\nb", "=1+1", "%s {0}", "\x00"])
def test_text_comes_back_exactly_as_sent(shop, name):
    response = shop.request("GET", f"/customers/{shop.post('/customers', name=name)['id']}")
    assert json.loads(response.data)["name"] == name
    assert response.content_type == "application/json"
    assert response.headers["X-Content-Type-Options"] == "nosniff"
