"""Where a withdrawn payment's debt goes. A bounded plan still owes it; on an open-ended one it lapses."""

from payment_plans.domain.accounts.payment import Payment
from payment_plans.domain.agreements.payer import Payer
from payment_plans.domain.money import NOTHING, Debt
from payment_plans.domain.scheduling.progress import Progress
from payment_plans.domain.scheduling.schedule import Origin, Schedule


def put_back(schedule: Schedule, payer: Payer, payment: Payment) -> Progress:
    origin, own, carried = payment.origin, payment.own, payment.carried
    if payment.kept.cents:
        origin, own, carried = Origin.DEFERRED, payment.debt, NOTHING
    if not schedule.terms.bounded:
        return _lapse(payer.progress, [own, *schedule.in_installments(carried)])
    if payment.epoch < payer.consent_ended_in:
        progress = schedule.put_back(payer.progress, origin, own, NOTHING)
        return progress.deferring(*schedule.in_installments(carried))
    return schedule.put_back(payer.progress, origin, own, carried)


def pass_over(schedule: Schedule, payer: Payer, payment: Payment) -> Progress:
    """It was made ahead of a date that a pause then took, so it is as if it had never been."""
    progress = payer.progress
    if payment.origin is Origin.DEFERRED or progress.pay_offs:
        return put_back(schedule, payer, payment)
    return progress.but(
        carry=progress.carry + payment.carried,
        count=progress.count - 1,
        billed=progress.billed - payment.own.principal,
        first_amount_taken=progress.first_amount_taken and payment.origin is not Origin.FIRST,
    )


def without_carry(schedule: Schedule, progress: Progress) -> Progress:
    """A new consent must not begin with a doubled payment."""
    if not progress.carry.cents:
        return progress
    debts, progress = schedule.in_installments(progress.carry), progress.but(carry=NOTHING)
    return progress.deferring(*debts) if schedule.terms.bounded else _lapse(progress, debts)


def _lapse(progress: Progress, debts: list[Debt]) -> Progress:
    """They were never paid, so they must not count toward a bound that the plan is given later."""
    principals = [debt.principal for debt in debts if debt.principal]
    return progress.but(
        count=max(0, progress.count - len(principals)), billed=progress.billed - sum(principals)
    )
