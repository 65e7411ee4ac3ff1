"""DynamoDB's expressions, without brackets or placeholders for names."""

import operator
import re
from decimal import Decimal
from functools import cache

from tests.simulation.aws.errors import require

_COMPARISONS = {"=": operator.eq, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def plain(value):
    return Decimal(value["N"]) if "N" in value else value["S"]


def size_of(item):
    """In bytes, as DynamoDB counts it for strings and numbers."""
    size = 0
    for name, value in item.items():
        text = value.get("S")
        size += len(name) + ((len(value["N"]) + 1) // 2 + 1 if text is None else len(text.encode()))
    return size


@cache
def parse(expression):
    """Alternatives, each a list of (attribute, operator, placeholder) that must all hold."""
    expression = re.sub(r"(\w+) BETWEEN (:\w+) AND (:\w+)", r"\1 >= \2 AND \1 <= \3", expression)
    return [[_term(term) for term in option.split(" AND ")] for option in expression.split(" OR ")]


@cache
def assignments(expression):
    if not re.fullmatch(r"SET \w+ = :\w+(, \w+ = :\w+)*", expression):
        raise NotImplementedError(expression)
    return re.findall(r"(\w+) = (:\w+)", expression)


def check_values(values, *expressions):
    require(values != {}, "ExpressionAttributeValues must not be empty")
    require(set(values or ()) == _placeholders(expressions), "A value is unused or undefined")


def holds(expression, item, values):
    if expression is None:
        return True
    return any(all(_test(item or {}, values, *term) for term in option) for option in parse(expression))


@cache
def _placeholders(expressions):
    return set(re.findall(r":\w+", " ".join(filter(None, expressions))))


def _term(text):
    if found := re.fullmatch(r"(\w+) (=|<=?|>=?) (:\w+)", text):
        return found.groups()
    if found := re.fullmatch(
        r"(begins_with|attribute_exists|attribute_not_exists)\((\w+)(?:, (:\w+))?\)", text
    ):
        return found[2], found[1], found[3]
    raise NotImplementedError(text)


def _test(item, values, name, how, placeholder):
    if placeholder is None:
        return (name in item) == (how == "attribute_exists")
    if name not in item or item[name].keys() != values[placeholder].keys():
        return False
    return _COMPARISONS.get(how, str.startswith)(plain(item[name]), plain(values[placeholder]))
