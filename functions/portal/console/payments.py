"""Payments that have fallen due, and what can be done to one."""

from payment_plans.domain.accounts import permission, retry_limits
from payment_plans.domain.accounts.charge import RefundState
from payment_plans.domain.accounts.payment import Payment, PaymentState
from payment_plans.domain.collection import payment_actions, refunds, reversals
from payment_plans.domain.merchants.staff import Role
from payment_plans.domain.money import format_amount
from payment_plans.forms.merchants import NoFields, RefundForm
from payment_plans.forms.queries import PaymentQuery
from payment_plans.services import account_store, lists
from payment_plans.services.billing import payments, refunding
from payment_plans.web import Reply
from portal.console import timeline
from portal.console.access import stakes
from portal.console.fields import Field, Input
from portal.console.sheets import Section, Sheet
from portal.console.visit import ConsoleVisit
from portal.routing import Routes
from portal.words import day, phrase

routes = Routes()
PAYMENT = "/payments/(pi_[0-9a-z]+)"
READ, WRITE = "payment_intents:read", "payment_intents:write"
_ACTIONS = {
    "approve": (payment_actions.approve, "Do this only if the payer has told you to. It is then charged."),
    "retry": (payment_actions.retry, "The payer's payment method is charged again, within a minute."),
    "mark_paid": (payment_actions.mark_paid, "It counts as paid some other way, and is not charged."),
    "cancel": (
        payment_actions.cancel,
        "It is forgiven, and not collected. If that is a mistake, reverse it.",
    ),
    "reverse": (reversals.reverse, "It is owed again, and is not charged until you retry it."),
}
_OUTSIDE_REVERSED = (
    "It no longer counts as paid. Its amount goes back on the plan's future dates, to be charged."
)
_REFUND = Section(
    (
        Field("amount_cents", "Amount", Input.MONEY, required=True),
        Field("owed_again", "It is still owed, as when the wrong card was charged", Input.TICK, whole=True),
    )
)


@routes.get("/payments", READ)
def list_payments(visit: ConsoleVisit) -> Reply:
    query, faults = visit.period(PaymentQuery)
    page = lists.payments(visit.session, query)
    ids = [query.payment_plan_id, query.customer_id, *(one for p in page.items for one in p.payer_key)]
    return visit.page(
        "console/payments.html",
        422 if faults else 200,
        faults=faults,
        page=page,
        query=query,
        states=list(PaymentState),
        names=visit.names(ids),
    )


@routes.get(PAYMENT, READ)
def show_payment(visit: ConsoleVisit, payment_id: str) -> Reply:
    payment = visit.session.get(Payment, payment_id)
    names = visit.names(payment.payer_key)
    stopped = payment.owed and payment.state in (PaymentState.FAILED, PaymentState.RETURNED)
    spent = stopped and visit.session.read(
        lambda tx: retry_limits.needs_approval(*account_store.open_payment(tx, payment_id))
    )
    actions = ["approve" if spent and verb == "retry" else verb for verb in _offered(payment)]
    return visit.page(
        "console/payment.html",
        payment=payment,
        actions=actions,
        names=names,
        moments=timeline.of_payment(payment),
    )


@routes.form(f"{PAYMENT}/(reverse)", WRITE)
@routes.form(f"{PAYMENT}/(approve|retry|mark_paid|cancel)", WRITE, stakes.on_payment)
def act(visit: ConsoleVisit, payment_id: str, verb: str) -> Reply:
    payment, (action, effect) = visit.session.get(Payment, payment_id), _ACTIONS[verb]
    if verb == "reverse" and reversals.is_outside_payment(payment):
        effect = _OUTSIDE_REVERSED
    button = "Mark as paid" if verb == "mark_paid" else f"{phrase(verb)} payment"
    intro = f"{_at_stake(visit, payment, verb)}, due on {day(payment.date)}. {effect}"
    sheet = Sheet(f"{button}?", button, f"/payments/{payment_id}", intro, danger=verb == "cancel")
    return sheet.serve(
        visit, NoFields, lambda _: payments.act(visit.session, payment_id, action), f"{sheet.back}?done=saved"
    )


@routes.form(f"{PAYMENT}/refund", WRITE, Role.OWNER)
def refund(visit: ConsoleVisit, payment_id: str) -> Reply:
    account, payment = visit.session.read(lambda tx: account_store.open_payment(tx, payment_id))
    pending = sum(refund.amount_cents for refund in payment.refunds if refund.state is RefundState.PENDING)
    left, overpaid = refunds.refundable(payment)[1], max(0, account.balance.overpaid - pending)
    sheet = Sheet(
        "Refund payment",
        "Refund",
        back=f"/payments/{payment_id}",
        intro=_refund_intro(payment, overpaid, pending),
        sections=[_REFUND],
        values={
            "amount_cents": None if pending else min(left, overpaid or left),
            "currency": payment.currency,
        },
        danger=True,
    )
    return sheet.serve(
        visit,
        RefundForm,
        lambda form: refunding.refund(visit.session, payment_id, form.amount_cents, bool(form.owed_again)),
        then=f"{sheet.back}?done=refund",
    )


def _at_stake(visit: ConsoleVisit, payment: Payment, verb: str) -> str:
    """An attempt within a round carries the round's fees. One after the round has ended does not."""
    cents = payment.debt.cents
    in_round = payment.state in (PaymentState.REQUIRES_APPROVAL, PaymentState.RETRYING)
    if in_round and verb in ("approve", "retry"):
        cents = visit.session.read(
            lambda tx: permission.next_amount(*account_store.open_payment(tx, payment.id))
        )
    amount, fees = format_amount(cents, payment.currency), cents - payment.debt.cents
    return f"{amount}, with {format_amount(fees, payment.currency)} in retry fees" if fees else amount


def _refund_intro(payment: Payment, overpaid: int, pending: int) -> str:
    first = (
        f"They have overpaid {format_amount(overpaid, payment.currency)}, which this lowers first. "
        * bool(overpaid)
    )
    first += f"A refund of {format_amount(pending, payment.currency)} is already on its way. " * bool(pending)
    return (
        f"The money goes back to the payer. {first}If it is still owed, it is charged only when you retry it."
    )


def _offered(payment: Payment) -> list[str]:
    """The buttons. The domain still decides, and says why not."""
    refund = ["refund"] if refunds.refundable(payment)[1] else []
    if not payment.owed or payment.state is PaymentState.PROCESSING:
        return [*refund, *(["reverse"] if payment.resolution in reversals.REVERSIBLE else [])]
    if payment.state is PaymentState.REQUIRES_APPROVAL:
        return ["approve", "mark_paid", "cancel", *refund]
    retries = payment.state is not PaymentState.SCHEDULED and not payment.disputed
    return [*(["retry"] if retries else []), "mark_paid", "cancel", *refund]
