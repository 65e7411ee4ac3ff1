"""Finds the customer that a link leads to, and the page asked for."""

from payment_plans.domain.errors import Conflict, NotFound
from payment_plans.services.app import App
from payment_plans.services.payers import portal_links
from payment_plans.services.self_service import payer_links
from payment_plans.views.portal_links import PATH
from payment_plans.web import Reply, Request
from portal import errors, routing
from portal.customer import overview, paying
from portal.customer.visit import CustomerVisit
from portal.visit import link_in, method_of, prefix_of, speaking

ROUTES = [*overview.routes, *paying.routes]


def serve(request: Request, app: App) -> Reply:
    token, path = link_in(request, PATH)
    try:
        session = payer_links.session_for(app, token)
        holder = session.read(lambda tx: portal_links.follow(tx, token))
    except NotFound:
        return errors.dead_link_for(request, app, token)
    session.actor = session.actor.but(id=holder.customer.id)
    visit = CustomerVisit(request, session, f"{prefix_of(request)}{PATH}{token}", token, holder)
    with speaking(request, session, holder.customer.locale):
        return _answer(visit, path)


def _answer(visit: CustomerVisit, path: str) -> Reply:
    request, session, token, holder = visit.request, visit.session, visit.secret, visit.holder
    try:
        route, arguments = routing.find(ROUTES, method_of(request), path)
        visit.read_post()
        if holder.expired and route.answer is not overview.mail_link:
            return overview.overview(visit)
        return route.answer(visit, *arguments)
    except Conflict as conflict:
        session.rows.clear()
        visit.holder = session.read(lambda tx: portal_links.follow(tx, token))
        return overview.overview(visit, conflict.detail)
    except Exception as error:
        return errors.page(error, visit)
