"""What a payer pays by, how much may be taken without asking, and payments that wait for them."""

from dataclasses import replace

from payment_plans.domain.errors import Conflict, Invalid
from payment_plans.domain.money import MAX_TOTAL
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.gateways.sandbox import TOKENS
from payment_plans.services.access.merchants import SANDBOX_GATEWAY
from payment_plans.services.self_service import payer_actions
from payment_plans.web import Reply
from portal import amounts
from portal.payer.visit import PayerVisit
from portal.routing import Routes

routes = Routes()
MAX_SETUP_ID = 255


@routes.get("/method")
def method(visit: PayerVisit, problem: str | None = None) -> Reply:
    statement = visit.statement()
    if setup := visit.request.query().get("setup"):
        return visit.about(statement, "method_confirm", setup=setup[:MAX_SETUP_ID])
    kind = statement.account.plan.terms.payment_method
    choices = {
        token: known.label
        for token, known in TOKENS.items()
        if _picks(visit) and kind in (None, InstrumentType.BANK_DEBIT if known.bank else InstrumentType.CARD)
    }
    return visit.about(statement, "method", 422 if problem else 200, choices=choices, problem=problem)


@routes.post("/method")
def replace_method(visit: PayerVisit) -> Reply:
    session, link, saved = visit.session, visit.link, "?done=method"
    try:
        if setup := visit.fields.get("setup"):
            return visit.change(
                lambda: payer_actions.finish_setup(session, link, setup[:MAX_SETUP_ID]), saved
            )
        if url := payer_actions.start_setup(session, link, f"{session.viewpoint.base_url}/pay/{link}/method"):
            return _leave_for(visit, url)
        token = visit.fields.get("token", "")
        if not _picks(visit) or token not in TOKENS:
            raise Invalid("token", "Choose one of the payment methods.")
        return visit.change(lambda: payer_actions.replace_instrument(session, link, token), saved)
    except Invalid as invalid:
        return method(visit, invalid.faults[0].message)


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
        cents = amounts.read(typed, currency)
        if not 0 < cents <= MAX_TOTAL:
            raise ValueError("That is more than any payment." if cents else "Must be more than zero.")
    except ValueError as error:
        return visit.about(statement, "limit", 422, typed=typed, error=str(error))
    return visit.change(
        lambda: payer_actions.set_limit(visit.session, visit.link, cents, shown), "?done=limit"
    )


@routes.post("/limit/withdraw")
def withdraw_limit(visit: PayerVisit) -> Reply:
    return visit.change(lambda: payer_actions.withdraw_limit(visit.session, visit.link), "?done=withdrawn")


@routes.post("/payments/([0-9]{1,7})/(approve|retry)")
def pay(visit: PayerVisit, sequence: str, verb: str) -> Reply:
    use_case = payer_actions.approve if verb == "approve" else payer_actions.retry_now
    cents = visit.whole_number("amount_cents")
    return visit.change(lambda: use_case(visit.session, visit.link, int(sequence), cents), "?done=paying")


@routes.form("/payoff")
def pay_off(visit: PayerVisit) -> Reply:
    if visit.posted:
        cents = visit.whole_number("amount_cents")
        return visit.change(lambda: payer_actions.pay_off(visit.session, visit.link, cents), "?done=paying")
    statement = visit.statement()
    if not statement.payoff:
        raise Conflict("This plan cannot be paid off at present.")
    return visit.about(statement, "payoff")


def _picks(visit: PayerVisit) -> bool:
    return visit.session.merchant.gateway == SANDBOX_GATEWAY


def _leave_for(visit: PayerVisit, url: str) -> Reply:
    """A redirect would need the gateway's host in `form-action`, and a merchant may have their own."""
    reply = visit.about(visit.statement(), "method_leaving", url=url)
    return replace(reply, headers=reply.headers | {"Refresh": f"0; url={url}"})
