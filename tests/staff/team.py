"""A merchant's staff, each at a browser of their own."""

from payment_plans.forms.staff import MemberForm
from payment_plans.services.access import sign_in_links, staff
from tests.portal.visitor import Visitor, session_of


def hire(shop, role="staff", name=None, email=None):
    name = name or f"{role.capitalize()} 1"
    email = email or f"{name.lower().replace(' ', '.')}@example.com"
    return staff.add(session_of(shop), MemberForm(name=name, email=email, role=role))


def invitation(shop, member):
    return sign_in_links.copy_invitation(session_of(shop), member.id).url


def signed_in(shop, member, path=""):
    visitor = Visitor(shop)
    visitor.open(invitation(shop, member))
    visitor.press("Sign in")
    visitor.open(f"/console{path}")
    return visitor


def working_as(shop, role, path=""):
    return signed_in(shop, hire(shop, role), path)
