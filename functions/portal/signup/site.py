"""Finds the sign-up link in an address, and the page asked for."""

from payment_plans.domain.errors import NotFound
from payment_plans.domain.merchants.signup_link import Closed
from payment_plans.services.app import App
from payment_plans.services.self_service import signup_offers
from payment_plans.views.signup_links import PATH
from payment_plans.web import Reply, Request
from portal import errors, routing
from portal.signup import offer, paying
from portal.signup.visit import SignupVisit
from portal.visit import link_in, method_of, prefix_of, speaking

ROUTES = [*offer.routes, *paying.routes]


def serve(request: Request, app: App) -> Reply:
    code, path = link_in(request, PATH)
    try:
        session, link = signup_offers.follow(app, code)
    except NotFound:
        return errors.dead_link_for(request, app, code)
    visit = SignupVisit(request, session, f"{prefix_of(request)}{PATH}{code}", code, link)
    with speaking(request, session):
        return _answer(visit, path)


def _answer(visit: SignupVisit, path: str) -> Reply:
    try:
        route, arguments = routing.find(ROUTES, method_of(visit.request), path)
        visit.read_post()
        return route.answer(visit, *arguments)
    except Closed as closed:
        return visit.page("signup/closed.html", 410, closure=closed.closure, begun=bool(path))
    except Exception as error:
        return errors.page(error, visit)
