"""A payer at their plan's link. Each request takes no time and meets no fault."""

import re
from urllib.parse import urlencode, urlsplit

from tests.simulation.client import Call


def save_method(cloud, url, plan, token):
    """False if the page refuses."""
    path = f"{urlsplit(url).path}/method"
    page = cloud.invoke_at_once(_event("GET", path), function="PortalFunction")
    if not (form := re.search('name="form_token" value="([^"]+)"', page["body"])):
        return False
    call = Call("POST", f"{plan.path}/link", {"token": token}, {})
    event = _event("POST", path, urlencode({"form_token": form[1], "token": token}))
    cloud.network.note(f"{call} at once")
    return cloud.invoke_at_once(event, call, "PortalFunction")["statusCode"] == 303


def confirm(cloud, url, payment):
    """Presses the page's button for that payment, if it has one. Answers with the amount that it named."""
    home = urlsplit(url).path
    page = cloud.invoke_at_once(_event("GET", home), function="PortalFunction")
    path = f"{home}/payments/{int(payment['id'][55:])}/confirm"
    if not (form := re.search(f'{re.escape(path)}"(.*?)</form>', page["body"], re.DOTALL)):
        return None
    fields = dict(re.findall('name="([a-z_]+)" value="([^"]*)"', form[1]))
    call = Call("POST", f"payment_intents/{payment['id']}/approve", {}, {})
    cloud.network.note(f"{call} at once, from the payer's page")
    reply = cloud.invoke_at_once(_event("POST", path, urlencode(fields)), call, "PortalFunction")
    return int(fields["amount_cents"]) if reply["statusCode"] == 303 else None


def _event(method, path, body=None):
    return {
        "path": path,
        "httpMethod": method,
        "headers": {"Host": "pay.example.com", "Sec-Fetch-Site": "same-origin"},
        "requestContext": {"domainName": "pay.example.com", "path": path},
        "body": body,
    }
