"""Which payments are overdue, and by how much."""

from datetime import date

from payment_plans.domain.accounts.payment import Obstacle, Payment, PaymentState

STATES = (PaymentState.FAILED, PaymentState.RETURNED, PaymentState.REQUIRES_APPROVAL, PaymentState.RETRYING)
AGES = ("days_0_30", "days_31_60", "days_61_90", "days_over_90")
FIGURES = (*AGES, "retrying")


def in_arrears(payment: Payment, today: date) -> bool:
    """Nobody owes an extra payment. One that waits out its notice period, or for its date, is not late."""
    ahead = payment.collect_on is not None and payment.date > today and not payment.tried
    late = payment.state in STATES and payment.obstacle is not Obstacle.NOTICE_PERIOD
    return late and payment.owed and not (payment.offered or ahead)


def figure_of(payment: Payment, days: int) -> str:
    """One that billing is still trying needs nobody yet, so it is kept apart."""
    if payment.state is PaymentState.RETRYING:
        return "retrying"
    return AGES[sum(days > most for most in (30, 60, 90))]
