"""GoCardless's errors, and its checks on the form of a request."""

import re
from datetime import date


class Refusal(Exception):
    """A misuse is one that no state of the account would excuse. It fails the test when that ends."""

    def __init__(self, status, kind, misuse=False, **objection):
        self.status, self.misuse = status, misuse
        errors = [{"message": "Refused, for Jo Payer", **objection}]
        self.body = {
            "error": {
                "type": kind,
                "code": status,
                "message": "Refused",
                "request_id": "r1",
                "errors": errors,
            }
        }


def usage(reason, status=400):
    return Refusal(status, "invalid_api_usage", misuse=status == 400, reason=reason)


def state(reason, status=422, **links):
    return Refusal(status, "invalid_state", reason=reason, links=links)


def invalid(field, misuse=False):
    return Refusal(422, "validation_failed", misuse, field=field, request_pointer=f"/{field}")


def check(fields, required, optional=None):
    """Each field's rule is a type, a test, or a pair of these two tables for an object."""
    rules = required | (optional or {})
    if not isinstance(fields, dict) or fields.keys() - rules.keys():
        raise usage("invalid_document_structure")
    for name in required.keys() - fields.keys():
        raise invalid(name, misuse=True)
    for name, value in fields.items():
        rule = rules[name]
        if isinstance(rule, tuple):
            check(value, *rule)
        elif not (type(value) is rule if isinstance(rule, type) else rule(value)):
            raise invalid(name, misuse=True)
    return fields


def metadata(value):
    fits = (len(name) <= 50 and isinstance(text, str) and len(text) <= 500 for name, text in value.items())
    return len(value) <= 3 and all(fits)


def currency(value):
    return value in ("AUD", "CAD", "DKK", "EUR", "GBP", "NZD", "SEK", "USD")


def day(value):
    return re.fullmatch(r"\d{4}-\d\d-\d\d", value) and date.fromisoformat(value)


def timestamp(value):
    return re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", value)


def uri(value):
    return re.match("https?://", value)
