"""A page for whatever went wrong, with the status that the API would give."""

from dataclasses import replace

from payment_plans import problems
from payment_plans.domain.errors import NotFound, Refusal
from payment_plans.domain.merchants.merchant import Merchant
from payment_plans.gateways.port import CredentialsRejected
from payment_plans.languages import speech, tags
from payment_plans.languages.speech import N_, _
from payment_plans.services.access.merchants import MERCHANT_ID_LENGTH
from payment_plans.services.app import App
from payment_plans.services.gateway_outage import note_outage
from payment_plans.services.session import Session
from payment_plans.web import Reply, Request
from portal import pages
from portal.visit import Visit, speaking

_HEADINGS = {403: N_("That is not allowed"), 404: N_("Page not found"), 503: N_("Please try again")}
_MESSAGES = {
    405: N_("This address cannot be opened that way."),
    500: N_("Something failed on our side. Go back and check whether it went through before you try again."),
    503: N_("We could not finish that just now. Wait a moment, then reload this page; it is not done twice."),
}


def dead_link() -> Reply:
    message = _("It may be incomplete, or it may have been replaced. Ask whoever sent it for a new one.")
    values: dict[str, object] = {
        "layout": "plain.html",
        "heading": _("This link does not work"),
        "message": message,
    }
    return pages.render("error.html", 404, values)


def dead_link_for(request: Request, app: App, link: str) -> Reply:
    """A link starts with its merchant, so even a broken one can tell which languages are on."""
    session = Session(app, f"mer_{link[:MERCHANT_ID_LENGTH]}")
    if "accept-language" not in request.headers or not session.begin().find(Merchant, session.merchant_id):
        return dead_link()
    with speaking(request, session):
        return dead_link()


def _message(error: Exception, status: int) -> str:
    if status in _MESSAGES or not isinstance(error, Refusal):
        return _(_MESSAGES.get(status, _MESSAGES[500]))
    if speech.language() == tags.ENGLISH:
        return error.detail
    return speech.refusal(error.faults[0].message, _("There is no such page.") * isinstance(error, NotFound))


def status_of(error: Exception) -> int:
    return problems.reply_to(error).status


def page(error: Exception, visit: Visit | None = None, layout: str = "plain.html") -> Reply:
    """With a visit, in the visitor's own layout and with a way back."""
    if visit and isinstance(error, CredentialsRejected):
        note_outage(visit.session.merchant_id, error)
    problem = problems.reply_to(error)
    status = problem.status
    values: dict[str, object] = {
        "layout": layout,
        "heading": _(_HEADINGS.get(status, N_("That did not work"))),
        "message": _message(error, status),
    }
    reply = (
        visit.page("error.html", status, **values) if visit else pages.render("error.html", status, values)
    )
    return replace(reply, headers=problem.headers | reply.headers)
