"""Every movement of money, newest first."""

from payment_plans.forms.queries import JournalQuery
from payment_plans.services.books import journal
from payment_plans.web import Reply
from portal.console.visit import ConsoleVisit
from portal.routing import Routes

routes = Routes()


@routes.get("/journal", "journal_entries:read")
def list_entries(visit: ConsoleVisit) -> Reply:
    (query, faults), complete = visit.period(JournalQuery), journal.ensure_complete(visit.session)
    page = journal.entries(visit.session, query)
    ids = [query.payment_plan_id, query.customer_id, *(one for e in page.items for one in e.payer_key)]
    return visit.page(
        "console/journal.html",
        422 if faults else 200,
        faults=faults,
        page=page,
        query=query,
        complete=complete,
        names=visit.names(ids),
    )
