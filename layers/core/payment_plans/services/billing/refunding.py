"""A refund is booked, then sent. If we die between the two, the payment is due and sends it."""

from functools import partial

from payment_plans.domain.accounts.payment import Payment
from payment_plans.domain.collection import refunds
from payment_plans.gateways.port import GatewayUnavailable
from payment_plans.services import account_store, fan_out
from payment_plans.services.gateway_outage import note_outage
from payment_plans.services.session import Session


def refund(session: Session, payment_id: str, amount_cents: int | None, owed_again: bool = False) -> Payment:
    book = partial(refunds.book, amount_cents=amount_cents, owed_again=owed_again)
    booked = account_store.change_payment(session, payment_id, book)
    ask_gateway(session, booked, len(booked.refunds))
    fan_out.follow_up(session)
    return session.get(Payment, payment_id)


def pursue(session: Session, payment_id: str) -> None:
    """Ask again about each refund that is due for a check, until the gateway fails to answer."""
    payment, answering = session.get(Payment, payment_id), True
    for number, booked in enumerate(payment.refunds, start=1):
        if booked.check_at and booked.check_at <= session.app.now():
            if answering:
                answering = ask_gateway(session, payment, number)
            else:
                account_store.change_payment(
                    session, payment_id, partial(refunds.settle, number=number, result=None)
                )


def ask_gateway(session: Session, payment: Payment, number: int) -> bool:
    """Make one of our refunds, or learn where it stands. False if the gateway could not say."""
    try:
        result = session.gateway.refund(refunds.order(payment, number))
    except GatewayUnavailable as error:
        note_outage(session.merchant_id, error, payment.id)
        result = None
    account_store.change_payment(session, payment.id, partial(refunds.settle, number=number, result=result))
    return result is not None
