"""Serves a merchant's logo. Mail readers fetch it too, so its address holds no secret."""

from typing import Any

from payment_plans.domain.errors import NotFound
from payment_plans.domain.merchants.logo import Logo
from payment_plans.services.app import App
from payment_plans.services.session import Session
from payment_plans.views.face import LOGO_PATH
from payment_plans.web import Reply, Request
from portal import routing
from portal.visit import method_of

routes = routing.Routes()
_HEADERS = {
    "Cache-Control": "public, max-age=86400",
    "Content-Security-Policy": "default-src 'none'; sandbox",
    "Cross-Origin-Resource-Policy": "cross-origin",
}


def serve(request: Request, app: App) -> dict[str, Any]:
    route, arguments = routing.find(routes, method_of(request), request.path)
    event = route.answer(app, *arguments).to_event()
    return event | ({"body": ""} if request.method == "HEAD" else {"isBase64Encoded": True})


@routes.get(LOGO_PATH + "([0-9a-z]{1,26})/[0-9a-f]{16}")
def logo(app: App, merchant: str) -> Reply:
    """The digest only keeps caches fresh: an older email shows the present logo."""
    session = Session(app, f"mer_{merchant}")
    data_url = session.get(Logo, session.merchant_id).data_url
    if data_url is None:
        raise NotFound(Logo.noun)
    media_type, _, encoded = data_url.removeprefix("data:").partition(";base64,")
    return Reply(200, encoded, media_type, _HEADERS)
