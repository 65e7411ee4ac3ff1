"""Money that the gateway holds after all: a late success, a dispute won, a refund that failed.

It pays its debt wherever that is still owed. Otherwise the debt was paid twice, and it is overpaid.
"""

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.journal import EntryKind
from payment_plans.domain.accounts.payment import Obstacle, Payment, PaymentState, Resolution
from payment_plans.domain.changes import extra_payments
from payment_plans.domain.event_types import EventType
from payment_plans.domain.money import NOTHING, Debt
from payment_plans.domain.scheduling.schedule import Origin

_BY_HAND = {
    Resolution.MARKED_PAID: EntryKind.PAID_OUTSIDE,
    Resolution.FORGIVEN: EntryKind.WRITTEN_OFF,
    Resolution.WRITTEN_OFF: EntryKind.WRITTEN_OFF,
}
_GIVEN_ANOTHER_DATE = (Resolution.MOVED_TO_END, Resolution.JOINED_NEXT, Resolution.WITHDRAWN)
_STOPPED = (PaymentState.FAILED, PaymentState.RETURNED)


def take_in(account: Account, payment: Payment, came: Debt, *, reinstated: bool = False) -> None:
    """Money that is `reinstated` also takes the place of what was entered by hand while it was gone."""
    came = Debt(principal=came.principal, fees=min(came.fees, payment.amount.fees))  # Retry fees pay no debt.
    part = came.at_most(payment.debt)
    if not part.cents or payment.state is PaymentState.PROCESSING:
        part = NOTHING
    elif payment.owed:
        _pay(account, payment, part)
    elif reinstated and payment.resolution in _BY_HAND:
        _replace_entry(account, payment, part, _BY_HAND[payment.resolution])
    elif part == payment.debt and _taken_off_the_schedule(account, payment):
        _close(account, payment)
    else:
        part = NOTHING
    account.payer.add_paid_twice(payment.sequence, (came - part).cents)


def spare_for(account: Account, payment: Payment) -> Debt:
    """What was set aside as paid twice, and would pay the debt if that is open after all."""
    cents, debt = account.payer.paid_twice.get(payment.sequence, 0), payment.debt
    principal = min(cents, debt.principal)
    return Debt(principal=principal, fees=min(cents - principal, debt.fees))


def use_spare(account: Account, payment: Payment) -> None:
    if (spare := spare_for(account, payment)).cents:
        account.payer.add_paid_twice(payment.sequence, -spare.cents)
        _pay(account, payment, spare)
        payment.record(EventType.PAYMENT_UPDATED if payment.owed else EventType.PAYMENT_SUCCEEDED)


def _pay(account: Account, payment: Payment, part: Debt) -> None:
    if part != payment.debt:
        payment.kept += part
        account.payer.settled += part.principal
        return
    # A retry by hand would have lifted the suspension too, had this money not been found first.
    stopped = (
        payment.state in _STOPPED or payment.by_hand or payment.obstacle is Obstacle.AUTHENTICATION_REQUIRED
    )
    stopped_the_payer = stopped and not (payment.awaits_retry or payment.offered)
    _close(account, payment)
    account.payer.declines = 0
    if stopped_the_payer and account.payer.suspension and not any(p.state in _STOPPED for p in account.owed):
        account.lift()


def _close(account: Account, payment: Payment) -> None:
    account.resolve(payment, PaymentState.SUCCEEDED, Resolution.COLLECTED)
    payment.kept = NOTHING


def _replace_entry(account: Account, payment: Payment, part: Debt, kind: EntryKind) -> None:
    account.post(payment, EntryKind.REVERSED, part, reverses=kind)
    if kind is EntryKind.PAID_OUTSIDE:  # The mark may have stood for the win, or for real money.
        payment.replaced_mark += part
    else:
        account.payer.forgiven -= part.principal
        account.payer.settled += part.principal
    payment.kept += part
    if not payment.debt.cents:
        _close(account, payment)


def _taken_off_the_schedule(account: Account, payment: Payment) -> bool:
    """For a debt that has left its payment. False if it is not owed anywhere, and nothing is changed."""
    payer, debt, progress = account.payer, payment.debt, account.payer.progress
    fits = account.plan.terms.bounded and extra_payments.payable(account) >= debt.principal
    if payment.resolution is Resolution.DROPPED:
        return fits  # Closing it gives the credit.
    if payment.resolution not in _GIVEN_ANOTHER_DATE:
        return False
    joined = payment.resolution is Resolution.JOINED_NEXT
    doubled = [p for p in account.waiting if joined and debt.at_most(p.carried.at_most(p.debt)) == debt]
    if joined and debt.at_most(progress.carry) == debt:
        payer.progress = progress.but(carry=progress.carry - debt)
    elif doubled:
        doubled[0].carried -= debt
    elif payment.origin is Origin.SETUP_FEE and not progress.setup_fee_taken:
        payer.progress = progress.but(setup_fee_taken=True)
    elif debt in progress.deferred and (fits or not debt.principal or not account.plan.terms.bounded):
        place = progress.deferred.index(debt)
        payer.progress = progress.but(deferred=progress.deferred[:place] + progress.deferred[place + 1 :])
    elif fits and payment.resolution is Resolution.WITHDRAWN and not debt.fees:
        payer.progress = progress.but(credit=progress.credit + debt.principal)
    elif again := [p for p in account.waiting if p.origin is Origin.DEFERRED and p.debt == debt]:
        account.resolve(again[0], PaymentState.CANCELED, Resolution.COVERED)
        again[0].record(EventType.PAYMENT_CANCELED)
    else:
        return False
    return True
