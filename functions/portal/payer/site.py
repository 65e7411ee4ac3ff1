"""Finds the consent that a link leads to, and the page asked for."""

from payment_plans.domain.errors import Conflict, NotFound
from payment_plans.services.app import App
from payment_plans.services.self_service import payer_links
from payment_plans.services.self_service.payer_actions import Browser
from payment_plans.web import Reply, Request
from portal import errors, routing
from portal.payer import agreement, paying, records
from portal.payer.visit import PayerVisit
from portal.visit import link_in, method_of, prefix_of

ROUTES = [*agreement.routes, *paying.routes, *records.routes]


def serve(request: Request, app: App, source_ip: str | None) -> Reply:
    link, path = link_in(request, "/pay/")
    try:
        session = payer_links.session_for(app, link)
        session.actor = session.actor.but(id=payer_links.look(session, link).consent.customer_id)
    except NotFound:
        return errors.dead_link()
    browser = Browser(source_ip, request.headers.get("user-agent"))
    visit = PayerVisit(request, session, f"{prefix_of(request)}/pay/{link}", link, browser)
    try:
        route, arguments = routing.find(ROUTES, method_of(request), path)
        visit.read_post()
        return route.answer(visit, *arguments)
    except Conflict as conflict:
        return agreement.overview(visit, conflict.detail)
    except Exception as error:
        return errors.page(error, visit)
