"""The payer's pages and the merchant's console."""

from dataclasses import replace
from typing import Any

from payment_plans.views import face, portal_links, signup_links
from payment_plans.web import Request
from payment_plans.wiring import app_for
from portal import errors, logos
from portal.console import site as console
from portal.console.sandbox import LocalSandbox
from portal.customer import site as customer
from portal.payer import site as payer
from portal.signup import site as signup


def handle(event: dict[str, Any], context: object) -> dict[str, Any]:
    request = Request(event)
    try:
        if request.path.startswith(face.LOGO_PATH):
            return logos.serve(request, app_for(context))
        if request.path.startswith("/console"):
            reply = console.serve(request, app_for(context), LocalSandbox.of(context))
        elif request.path.startswith(portal_links.PATH):
            reply = customer.serve(request, app_for(context))
        elif request.path.startswith(signup_links.PATH):
            reply = signup.serve(request, app_for(context))
        else:
            reply = payer.serve(request, app_for(context), request.source_ip)
    except Exception as error:
        reply = errors.page(error)
    return (replace(reply, body="") if request.method == "HEAD" else reply).to_event()
