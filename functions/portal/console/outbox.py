"""The notices that the local sandbox would have sent to payers."""

import re

from payment_plans.domain.topics import Topic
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
    # Only our own link, which ends each notice, is made a link. Any other is a user's text.
    ours = re.compile(rf"{re.escape(visit.session.viewpoint.base_url)}/pay/(?:account/)?[0-9a-z]{{40}}")
    shown = [(notice, (ours.findall(str(notice["body"])) or [None])[-1]) for notice in notices[:SHOWN]]
    return visit.page("console/outbox.html", notices=shown, has_more=len(notices) > SHOWN)
