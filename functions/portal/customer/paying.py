"""What holds for all a customer's plans: their payment methods and their limit."""

from payment_plans.domain.errors import Conflict, Invalid
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.services.self_service import customer_actions, new_methods
from payment_plans.services.self_service.purposes import Purpose
from payment_plans.views.portal_links import PATH
from payment_plans.web import Reply
from portal import amounts, methods
from portal.customer.visit import CustomerVisit
from portal.routing import Routes

routes = Routes()
KINDS = "card|bank_debit"


@routes.get(f"/methods/new/({KINDS})")
def new_method(
    visit: CustomerVisit, kind: str, problem: str | None = None, status: int = 200, unready: str = ""
) -> Reply:
    """The kind comes first, as it decides which plans would use the method."""
    wanted, setup = InstrumentType(kind), methods.setup_id(visit) if status != 422 else ""
    record = new_methods.finished(visit.session.begin(), setup) if setup else None
    if record and record.used:  # The gateway's event came first.
        return visit.go("?done=method" if record.instrument_id == visit.customer.default_id else "")
    return visit.rehearsed(
        "method",
        customer_actions.adding(new_methods.stand_in(wanted, visit.session.app.now())),
        status,
        kind=kind,
        choices=methods.choices(visit, wanted),
        setup=setup,
        problem=problem,
        unready=unready,
    )


@routes.post(f"/methods/new/({KINDS})")
def add_method(visit: CustomerVisit, kind: str) -> Reply:
    session, customer, token, shown = visit.session, visit.customer, visit.secret, visit.shown
    back = f"{session.viewpoint.base_url}{PATH}{token}/methods/new/{kind}"

    def add() -> None:
        new = new_methods.inspected(session, methods.chosen(visit))
        customer_actions.apply(session, token, customer_actions.adding(new), shown)

    try:
        if setup := methods.setup_id(visit):
            return visit.pay(lambda: customer_actions.finish_setup(session, token, setup, shown), "method")
        currency, purpose = _currencies(visit)[0], Purpose.for_all_plans(customer, shown)
        if url := new_methods.start_setup(session, customer, currency, InstrumentType(kind), back, purpose):
            return methods.leaving(visit.page("payer/method_leaving.html", url=url), url)
        return visit.pay(add, "method")
    except Invalid as invalid:
        fault = invalid.faults[0]
        if fault.field == "setup":
            return new_method(visit, kind, status=422, unready=fault.message)
        return new_method(visit, kind, fault.message, 422)
    except Conflict as conflict:
        return new_method(visit, kind, conflict.detail, 409)


@routes.form("/methods/(pm_[0-9a-z]+)/(default|remove)")
def change_method(visit: CustomerVisit, instrument_id: str, verb: str) -> Reply:
    step = (customer_actions.making_default if verb == "default" else customer_actions.removing)(
        instrument_id
    )
    if visit.posted:
        return visit.take(step, "saved")
    return visit.rehearsed(verb, step, instrument=visit.customer.instrument(instrument_id))


@routes.form("/limit")
def limit(visit: CustomerVisit) -> Reply:
    """What a limit releases depends on the limit, so it is typed, then reviewed, then saved."""
    allowed, currencies = visit.customer.authorization, _currencies(visit)
    currency, typed, error = visit.fields.get("currency", ""), visit.fields.get("limit", ""), None
    if not visit.posted:
        currency = (allowed and allowed.currency) or currencies[0]
        typed = amounts.write(allowed.limit_cents, currency) if allowed and allowed.limit_cents else ""
    elif currency not in currencies:
        raise Conflict("You have no plan in that currency.")
    else:
        try:
            cents = amounts.read_limit(typed, currency)
        except ValueError as mistyped:
            error = str(mistyped)
        else:
            step = customer_actions.limiting(cents, currency)
            if "today" in visit.fields:
                return visit.take(step, "limit")
            return visit.rehearsed("limit_review", step, cents=cents, typed=typed, currency=currency)
    return visit.page(
        "customer/limit.html",
        422 if error else 200,
        typed=typed,
        error=error,
        currency=currency,
        currencies=currencies,
    )


@routes.post("/limit/withdraw")
def withdraw_limit(visit: CustomerVisit) -> Reply:
    return visit.take(customer_actions.withdrawing(), "withdrawn", charges=False)


def _currencies(visit: CustomerVisit) -> list[str]:
    """The newest plan's first."""
    allowed = visit.customer.authorization
    found = [
        *(account.plan.terms.currency for account in visit.accounts()),
        allowed.currency if allowed else None,
    ]
    return list(dict.fromkeys(filter(None, found))) or ["USD"]
