"""What a payer pays by, how much may be taken without asking, and payments that wait for them."""

from payment_plans.domain.errors import Conflict, Invalid
from payment_plans.services.self_service import forecast, new_methods, payer_actions, payer_links
from payment_plans.web import Reply
from portal import amounts, methods, outcomes
from portal.methods import MAX_SETUP_ID as MAX_SETUP_ID
from portal.payer.statement import Statement
from portal.payer.visit import PayerVisit
from portal.routing import Routes

routes = Routes()


@routes.get("/method")
def method(visit: PayerVisit, problem: str | None = None, status: int = 422, unready: str = "") -> Reply:
    statement, status = visit.statement(), status if problem or unready else 200
    if status != 422 and (setup := methods.setup_id(visit)):
        return _back_from_the_gateway(visit, statement, setup, status, problem)
    choices = methods.choices(visit, statement.account.plan.terms.payment_method)
    return visit.about(statement, "method", status, choices=choices, problem=problem, unready=unready)


def _back_from_the_gateway(
    visit: PayerVisit, statement: Statement, setup: str, status: int, problem: str | None
) -> Reply:
    """The gateway's event may have come first. What is then left to do here is to pay."""
    record, in_use = new_methods.finished(visit.session.begin(), setup), statement.account.instrument
    due = None
    if record and record.used:
        if not (in_use and in_use.id == record.instrument_id):
            return visit.go("")
        due = forecast.of(statement.account)
        if not due.cents:
            return visit.go("?done=method")
    return visit.about(statement, "method_confirm", status, setup=setup, problem=problem, due=due)


@routes.post("/method")
def replace_method(visit: PayerVisit) -> Reply:
    session, link, saved = visit.session, visit.link, "?done=method"
    shown, back = visit.number_if_sent("today_cents"), f"{session.viewpoint.base_url}/pay/{link}/method"
    try:
        if setup := methods.setup_id(visit):
            return visit.pay(lambda: payer_actions.finish_setup(session, link, setup, shown), saved, shown)
        if url := payer_actions.start_setup(session, link, back, shown):
            return methods.leaving(visit.about(visit.statement(), "method_leaving", url=url), url)
        token = methods.chosen(visit)
        return visit.pay(lambda: payer_actions.replace_instrument(session, link, token, shown), saved, shown)
    except Invalid as invalid:
        fault = invalid.faults[0]
        return (
            method(visit, unready=fault.message) if fault.field == "setup" else method(visit, fault.message)
        )
    except Conflict as conflict:
        if conflict.detail != forecast.GROWN:
            raise
        return method(visit, conflict.detail, 409)  # What was entered at the gateway is not lost.


@routes.post("/method/(pm_[0-9a-z]+)")
def take_up_method(visit: PayerVisit, instrument_id: str) -> Reply:
    step, shown = payer_actions.taking_up(visit.session, instrument_id), visit.whole_number("today_cents")
    return visit.pay(
        lambda: payer_links.change(visit.session, visit.link, step, shown_cents=shown), "?done=method", shown
    )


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
    return visit.pay(
        lambda: payer_actions.set_limit(visit.session, visit.link, cents, shown, wide, today),
        "?done=limit",
        today,
    )


@routes.post("/limit/withdraw")
def withdraw_limit(visit: PayerVisit) -> Reply:
    return visit.change(lambda: payer_actions.withdraw_limit(visit.session, visit.link), "?done=withdrawn")


@routes.post("/payments/([0-9]{1,7})/(approve|retry)")
def pay(visit: PayerVisit, sequence: str, verb: str) -> Reply:
    use_case = payer_actions.approve if verb == "approve" else payer_actions.retry_now
    cents, today = visit.whole_number("amount_cents"), visit.number_if_sent("today_cents")
    return visit.pay(
        lambda: use_case(visit.session, visit.link, int(sequence), cents, today),
        "?done=paying",
        cents if today is None else today,
    )


@routes.post("/payments/([0-9]{1,7})/confirm")
def confirm(visit: PayerVisit, sequence: str) -> Reply:
    cents, today = visit.whole_number("amount_cents"), visit.whole_number("today_cents")
    try:
        return visit.pay(
            lambda: visit.presence.confirm(visit.link, int(sequence), cents, today), "?done=paying", today
        )
    except Conflict:
        payment = visit.payment(visit.key.payment_id(int(sequence)))
        if not payment.action_url:
            raise
        return visit.go(f"/bank/{payment.id}")  # They began in another tab.


@routes.get(outcomes.BANK)
def to_the_bank(visit: PayerVisit, payment_id: str) -> Reply:
    return outcomes.to_the_bank(visit, visit.payment(payment_id))


@routes.get(f"{outcomes.BANK}/back")
def back_from_the_bank(visit: PayerVisit, payment_id: str) -> Reply:
    visit.presence.come_back(visit.payment(payment_id))
    return visit.go(f"?tried={payment_id}")


@routes.form("/payoff")
def pay_off(visit: PayerVisit) -> Reply:
    if visit.posted:
        cents = visit.whole_number("amount_cents")
        return visit.pay(
            lambda: payer_actions.pay_off(visit.session, visit.link, cents), "?done=paying", cents
        )
    statement = visit.statement()
    if not statement.payoff:
        raise Conflict("This plan cannot be paid off at present.")
    return visit.about(statement, "payoff")
