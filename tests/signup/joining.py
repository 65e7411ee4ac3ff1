"""A link, and a stranger who follows it."""

from tests.portal.visitor import Visitor
from tests.support.shop import terms

NOON = "2027-01-04T12:00:00Z"
NAME, EMAIL = "Zoë Quimby", "z.quimby@members.example"
AGREE, SAVE = "Agree and continue", "Save payment method"


def link_to(shop, template=None, **fields):
    """To 10.00 USD a month from the day of the sign-up, unless `template` says otherwise."""
    made = shop.post("/payment_plan_templates", **terms(**{"start_date": None} | (template or {})))
    return shop.post("/signup_links", template_id=made["id"], **fields)


def at(shop, link, query="", address="203.0.113.7"):
    visitor = Visitor(shop)
    visitor.client.application = _from(address, visitor.client.application)
    visitor.open(link["url"] + query)
    return visitor


def agree(visitor, **typed):
    return visitor.press(AGREE, **{"name": NAME, "email": EMAIL, "agree": "yes"} | typed)


def begun(shop, link, address="203.0.113.7", **typed):
    visitor = at(shop, link, address=address)
    agree(visitor, **typed)
    return visitor


def join(shop, link, token="tok_ok", **typed):
    visitor = begun(shop, link, **typed)
    visitor.press(SAVE, token=token)
    return visitor


def made(shop):
    return len(shop.every("/customers")), len(shop.every("/payment_plans"))


def _from(address, application):
    return lambda environ, start: application(environ | {"REMOTE_ADDR": address}, start)
