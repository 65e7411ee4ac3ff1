"""One person, written into every place that can hold them, and a search of all that is stored."""

import hashlib
from uuid import uuid4

from tests.portal.visitor import payer_at
from tests.support.shop import path_of, terms
from tests.support.stock import stored

DETAILS = {
    "name": "Zoë Quimby-Vance",
    "email": "z.quimby@patients.example",
    "phone": "+442079460958",
    "reference": "PAT-77310",
}
ADDRESS, BROWSER = "203.0.113.77", "Kioskbrowser/9"
TRACES = (
    "zoë",
    "zo\\u00eb",
    "quimby",
    "vance",
    "patients.example",
    "79460958",
    "7946 0958",
    "pat-77310",
    "pat77310",
)
HASHED_EMAIL = hashlib.sha256(DETAILS["email"].encode()).hexdigest()


def once(shop, path, key=None, /, **body):
    return shop.call("POST", path, json=body, headers={"Idempotency-Key": key or uuid4().hex})


def live_a_life(shop):
    """Answers with the customer, a plan made for them, and a plan that they share."""
    shop.put("/settings", email_notices=True, notice_sender="billing@example.com")
    customer = once(shop, "/customers", "the customer", **DETAILS)
    once(shop, f"{path_of(customer)}/payment_instruments", token="tok_ok")
    labels = {
        "name": "Braces for ZOE Quimby",
        "description": "Call 020 7946 0958, or write to Z.Quimby@patients.example",
        "metadata": {"patient": "PAT-77310", "chair": "3"},
        "reference": "PAT-77310-braces",
    }
    own = once(shop, "/payment_plans", **terms(customer_id=customer["id"], activate=True, **labels))
    shop.authorize(customer["id"])
    shared = shop.plan(name="Hygiene club")
    first = once(shop, f"{path_of(shared)}/consents", customer_id=customer["id"])
    said = {
        "by": DETAILS["name"],
        "note": "From +44 20 7946 0958",
        "ip_address": ADDRESS,
        "user_agent": BROWSER,
    }
    once(shop, f"{path_of(first)}/accept", **said)
    once(shop, f"{path_of(first)}/revoke", **said)
    payer = payer_at(shop, shop.post(f"{path_of(shared)}/consents", phone=DETAILS["phone"]))
    payer.press("Accept this plan", headers={"User-Agent": BROWSER})
    shop.post(f"{path_of(customer)}/portal_links", send=True)
    shop.advance_to("2027-02-10")
    return customer, own, shared


def holders(shop, *traces):
    """The kinds of row in which any of these is, in a key or anywhere else."""
    rows = ((key, str(item).lower()) for key, item in stored(shop).items())
    return {pk.split("#")[1] for (pk, _), text in rows if any(trace.lower() in text for trace in traces)}


def erase(shop, customer_id, status=200, **query):
    return shop.call("DELETE", f"/customers/{customer_id}", status, query_string=query)
