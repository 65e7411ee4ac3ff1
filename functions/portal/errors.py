"""A page for whatever went wrong, with the status that the API would give."""

from dataclasses import replace

from payment_plans import problems
from payment_plans.domain.errors import Refusal
from payment_plans.gateways.port import CredentialsRejected
from payment_plans.services.gateway_outage import note_outage
from payment_plans.web import Reply
from portal import pages
from portal.visit import Visit

_HEADINGS = {403: "That is not allowed", 404: "Page not found", 503: "Please try again"}
_MESSAGES = {
    405: "This address cannot be opened that way.",
    500: "Something failed on our side. Go back and check whether it went through before you try again.",
    503: "We could not finish that just now. Wait a moment, then reload this page; it is not done twice.",
}


def dead_link() -> Reply:
    message = "It may be incomplete, or it may have been replaced. Ask whoever sent it for a new one."
    values: dict[str, object] = {
        "layout": "plain.html",
        "heading": "This link does not work",
        "message": message,
    }
    return pages.render("error.html", 404, values)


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
        "heading": _HEADINGS.get(status, "That did not work"),
        "message": _MESSAGES.get(status) or (error.detail if isinstance(error, Refusal) else _MESSAGES[500]),
    }
    reply = (
        visit.page("error.html", status, **values) if visit else pages.render("error.html", status, values)
    )
    return replace(reply, headers=problem.headers | reply.headers)
