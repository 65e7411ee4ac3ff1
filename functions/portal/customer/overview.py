"""A customer's plans and receipts, their texts, and a new link."""

from payment_plans.domain.accounts.payment import Payment, PaymentState
from payment_plans.domain.errors import NotFound
from payment_plans.domain.ids import split_payment_id
from payment_plans.forms.queries import PaymentQuery
from payment_plans.services import account_store, lists
from payment_plans.services.lists import Page
from payment_plans.services.self_service import customer_actions
from payment_plans.web import Reply
from portal import outcomes
from portal.customer.visit import CustomerVisit
from portal.outcomes import Outcomes
from portal.payer.statement import Statement
from portal.receipts import Receipt
from portal.routing import Routes

routes = Routes()
RECENT, PAGE = 5, 50
GONE = 410


@routes.get("")
def overview(visit: CustomerVisit, problem: str | None = None) -> Reply:
    if visit.holder.expired:
        mailed = visit.request.query().get("done") == "mailed"
        return visit.page(
            "customer/expired.html", 409 if problem else 200 if mailed else GONE, problem=problem
        )
    accounts = visit.accounts()
    return visit.page(
        "customer/overview.html",
        409 if problem else 200,
        problem=problem,
        statements=sorted(map(Statement, accounts), key=lambda statement: not statement.open),
        plans={account.plan.id: account.plan for account in accounts},
        paid=_paid(visit, RECENT),
        outcomes=Outcomes(outcomes.named(visit, lambda key: key.customer_id == visit.customer.id), accounts),
    )


@routes.get(outcomes.BANK)
def to_the_bank(visit: CustomerVisit, payment_id: str) -> Reply:
    return outcomes.to_the_bank(visit, visit.session.get(Payment, _own(visit, payment_id)))


@routes.get("/receipts")
def receipts(visit: CustomerVisit) -> Reply:
    before = visit.request.query().get("before")
    paid = _paid(visit, PAGE, before and _own(visit, before))
    return visit.page(
        "customer/receipts.html", paid=paid, plans={a.plan.id: a.plan for a in visit.accounts()}
    )


@routes.get("/receipts/(pi_[0-9a-z]+)")
def receipt(visit: CustomerVisit, payment_id: str) -> Reply:
    found = visit.session.read(lambda tx: account_store.open_payment(tx, _own(visit, payment_id)))
    return visit.page("payer/receipt.html", receipt=Receipt(*found))


@routes.post("/texts")
def texts(visit: CustomerVisit) -> Reply:
    opt_out = visit.fields.get("text_opt_out") != "no"
    return visit.take(customer_actions.opting_out(opt_out), "saved", charges=False)


@routes.post("/portal_link")
def mail_link(visit: CustomerVisit) -> Reply:
    return visit.change(
        lambda: customer_actions.request_link(visit.session, visit.secret, visit.language_seen),
        "?done=mailed",
    )


def _own(visit: CustomerVisit, payment_id: str) -> str:
    parts = split_payment_id(payment_id)
    if parts is None or parts[0].customer_id != visit.customer.id:
        raise NotFound("receipt")
    return payment_id


def _paid(visit: CustomerVisit, limit: int, after: str | None = None) -> Page[Payment]:
    query = PaymentQuery(
        customer_id=visit.customer.id, state=PaymentState.SUCCEEDED, limit=limit, starting_after=after
    )
    return lists.payments(visit.session, query)
