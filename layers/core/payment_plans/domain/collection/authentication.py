"""A payment that the card's issuer takes only with the payer present."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial

from payment_plans.domain.accounts import permission
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.charge import Remedy
from payment_plans.domain.accounts.payment import Obstacle, Payment, PaymentState
from payment_plans.domain.event_types import EventType

TIME_TO_ANSWER = timedelta(days=14)


def awaited(account: Account, payment: Payment) -> bool:
    waits = payment.state is PaymentState.REQUIRES_APPROVAL
    return waits and permission.needs(account, payment, Remedy.AUTHENTICATION)


def ask(account: Account, payment: Payment) -> None:
    """After the issuer's refusal, which uses up no retry and adds no fee."""
    if payment.offered:  # The schedule must not stand still meanwhile.
        account.credit(payment, False)
    payment.enter(PaymentState.REQUIRES_APPROVAL)
    payment.obstacle = Obstacle.AUTHENTICATION_REQUIRED
    payment.record(EventType.PAYMENT_FAILED)
    payment.record(EventType.PAYMENT_REQUIRES_APPROVAL)


def tasks(account: Account, payment: Payment) -> Iterator[Callable[[], None]]:
    """The time runs only while the payer is being billed, and starts again after a stop."""
    runs = awaited(account, payment) and not (
        permission.on_hold(account, payment) or account.payer.suspension
    )
    if runs != (payment.authenticate_by is not None):
        yield partial(setattr, payment, "authenticate_by", account.now + TIME_TO_ANSWER if runs else None)
    elif payment.authenticate_by and payment.authenticate_by <= account.now:
        yield partial(_give_up, account, payment)


def _give_up(account: Account, payment: Payment) -> None:
    if payment.offered:
        account.withdraw(payment)
    else:
        account.suspend(account.customer.default_revision)
        payment.record(EventType.PAYMENT_REQUIRES_APPROVAL)
