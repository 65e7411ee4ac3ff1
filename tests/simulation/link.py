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


def _event(method, path, body=None):
    return {
        "path": path,
        "httpMethod": method,
        "headers": {"Host": "pay.example.com", "Sec-Fetch-Site": "same-origin"},
        "requestContext": {"domainName": "pay.example.com", "path": path},
        "body": body,
    }
