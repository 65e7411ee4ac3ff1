"""Finds the consent that a link leads to, and the page asked for."""

from payment_plans.domain.errors import Conflict, NotFound
from payment_plans.services.app import App
from payment_plans.services.self_service import payer_links
from payment_plans.services.self_service.payer_actions import Browser
from payment_plans.web import Reply, Request
from portal import errors, pages, routing
from portal.payer import agreement, paying
from portal.payer.visit import PayerVisit
from portal.visit import method_of, prefix_of

ROUTES = [*agreement.routes, *paying.routes]
_DEAD_LINK: dict[str, object] = {
    "layout": "plain.html",
    "heading": "This link does not work",
    "message": "It may be incomplete, or it may have been replaced. Ask whoever sent it for a new one.",
}


def serve(request: Request, app: App, source_ip: str | None) -> Reply:
    typed, slash, rest = request.path.removeprefix("/pay/").partition("/")
    link = typed.lower().rstrip(".,;)> ")  # As copied out of a sentence.
    try:
        session = payer_links.session_for(app, link)
        payer_links.look(session, link)
    except NotFound:
        return pages.render("error.html", 404, _DEAD_LINK)
    browser = Browser(source_ip, request.headers.get("user-agent"))
    visit = PayerVisit(request, session, f"{prefix_of(request)}/pay/{link}", link, browser)
    try:
        route, arguments = routing.find(ROUTES, method_of(request), slash + rest)
        visit.read_post()
        return route.answer(visit, *arguments)
    except Conflict as conflict:
        return agreement.overview(visit, conflict.detail)
    except Exception as error:
        return errors.page(error, visit)
