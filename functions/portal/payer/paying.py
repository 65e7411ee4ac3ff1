"""What a payer pays by, how much may be taken without asking, and payments that wait for them."""

from payment_plans.domain.errors import Conflict, Invalid
from payment_plans.services.self_service import forecast, payer_actions
from payment_plans.web import Reply
from portal import amounts, methods
from portal.methods import MAX_SETUP_ID as MAX_SETUP_ID
from portal.payer.visit import PayerVisit
from portal.routing import Routes

routes = Routes()


@routes.get("/method")
def method(visit: PayerVisit, problem: str | None = None, status: int = 422) -> Reply:
    statement, status = visit.statement(), status if problem else 200
    if status != 422 and (setup := methods.setup_id(visit)):
        return visit.about(statement, "method_confirm", status, setup=setup, problem=problem)
    choices = methods.choices(visit, statement.account.plan.terms.payment_method)
    return visit.about(statement, "method", status, choices=choices, problem=problem)


@routes.post("/method")
def replace_method(visit: PayerVisit) -> Reply:
    session, link, saved = visit.session, visit.link, "?done=method"
    shown = visit.number_if_sent("today_cents")
    try:
        if setup := methods.setup_id(visit):
            return visit.change(lambda: payer_actions.finish_setup(session, link, setup, shown), saved)
        if url := payer_actions.start_setup(session, link, f"{session.viewpoint.base_url}/pay/{link}/method"):
            return methods.leaving(visit.about(visit.statement(), "method_leaving", url=url), url)
        token = methods.chosen(visit)
        return visit.change(lambda: payer_actions.replace_instrument(session, link, token, shown), saved)
    except Invalid as invalid:
        return method(visit, invalid.faults[0].message)
    except Conflict as conflict:
        if conflict.detail != forecast.GROWN:
            raise
        return method(visit, conflict.detail, 409)  # What was entered at the gateway is not lost.


@routes.form("/limit")
def limit(visit: PayerVisit) -> Reply:
    statement = visit.statement()
    payer_actions.require_agreed(statement.account)
    currency = statement.account.plan.terms.currency
    if not visit.posted:
        typed = amounts.write(statement.limit or statement.largest, currency)
        return visit.about(statement, "limit", typed=typed, error=None)
    typed, shown = visit.fields.get("limit", ""), visit.fields.get("currency", "")
    try:
        cents = amounts.read_limit(typed, currency)
    except ValueError as error:
        return visit.about(statement, "limit", 422, typed=typed, error=str(error))
    wide, today = visit.number_if_sent("authorization"), visit.number_if_sent("today_cents")
    return visit.change(
        lambda: payer_actions.set_limit(visit.session, visit.link, cents, shown, wide, today), "?done=limit"
    )


@routes.post("/limit/withdraw")
def withdraw_limit(visit: PayerVisit) -> Reply:
    return visit.change(lambda: payer_actions.withdraw_limit(visit.session, visit.link), "?done=withdrawn")


@routes.post("/payments/([0-9]{1,7})/(approve|retry)")
def pay(visit: PayerVisit, sequence: str, verb: str) -> Reply:
    use_case = payer_actions.approve if verb == "approve" else payer_actions.retry_now
    cents, today = visit.whole_number("amount_cents"), visit.number_if_sent("today_cents")
    return visit.change(
        lambda: use_case(visit.session, visit.link, int(sequence), cents, today), "?done=paying"
    )


@routes.form("/payoff")
def pay_off(visit: PayerVisit) -> Reply:
    if visit.posted:
        cents = visit.whole_number("amount_cents")
        return visit.change(lambda: payer_actions.pay_off(visit.session, visit.link, cents), "?done=paying")
    statement = visit.statement()
    if not statement.payoff:
        raise Conflict("This plan cannot be paid off at present.")
    return visit.about(statement, "payoff")
