"""The notices that the local sandbox would have sent to payers and staff."""

import re

from payment_plans.domain.merchants.staff import MANAGE_ACCESS
from payment_plans.domain.topics import Topic
from payment_plans.services.access import sign_in_links
from payment_plans.web import Reply
from portal.console.visit import ConsoleVisit
from portal.routing import Routes

routes = Routes()
SCOPE = "payment_plans:write"
"""A notice holds a payer's link, with which one can act as that payer."""
SHOWN = 100


@routes.get("/outbox", SCOPE)
def outbox(visit: ConsoleVisit) -> Reply:
    notices = visit.local().notices(visit.session.merchant_id)
    if not visit.key.allows("customers:write"):
        notices = [notice for notice in notices if notice.get("topic") != Topic.PORTAL_LINK]
    if not visit.key.allows(MANAGE_ACCESS):
        notices = [notice for notice in notices if notice.get("topic") != sign_in_links.TOPIC]
    # Only our own link, which ends each notice, is made a link. Any other is a user's text.
    base = re.escape(visit.session.viewpoint.base_url)
    ours = re.compile(rf"{base}(?:/pay/(?:account/)?[0-9a-z]{{40}}|{sign_in_links.PATH}[0-9a-z]{{50}})")
    shown = [(notice, (ours.findall(str(notice["body"])) or [None])[-1]) for notice in notices[:SHOWN]]
    return visit.page("console/outbox.html", notices=shown, has_more=len(notices) > SHOWN)
