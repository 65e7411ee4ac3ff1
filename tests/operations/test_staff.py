import pytest

from tests.operations.desk import roll_back, rows_of
from tests.portal.visitor import Visitor

pytestmark = pytest.mark.moto

ADD = "staff", "add", "owner@example.com", "--name", "Owner 1"


def test_the_operator_makes_the_first_owner_gets_them_back_in_and_removes_them(operator, shop):
    owner = Visitor(shop)
    owner.open(operator.answer(*ADD)["url"])
    assert "Owner 1 Owner" in owner.press("Sign in")
    assert "already has this address" in operator.refused(*ADD)
    owner.open(operator.run("staff", "invite", "Owner@example.com").stdout.split()[0])
    assert "Owner 1 Owner" in owner.press("Sign in")
    [listed] = operator.answer("staff", "list")
    assert (listed["role"], listed["signed_in_at"]) == ("owner", "2027-01-01T00:00:00Z")
    operator.run("staff", "remove", "owner@example.com")
    assert "Sign in to the console" in owner.open("/console")
    assert "No staff member has this address" in operator.refused("staff", "invite", "owner@example.com")


def test_a_wrong_address_or_role_adds_nobody(operator):
    assert "--role: Must be one of: viewer, staff, owner." in operator.refused(*ADD, "--role", "admin")
    assert "Must be an email address" in operator.refused("staff", "add", "owner", "--name", "Owner 1")
    assert operator.run("staff", "list").stdout.split() == ["id", "email", "name", "role", "signed_in_at"]


def test_a_removal_that_a_restore_has_forgotten_is_listed(operator):
    operator.run(*ADD)
    backup = rows_of(operator.app.table)
    operator.run("staff", "remove", "owner@example.com")
    [found] = operator.answer("compare", "--table", roll_back(operator, backup), code=3)
    assert (found["subject"], found["was"], found["now"]) == ("role of owner@example.com", "none", "owner")
