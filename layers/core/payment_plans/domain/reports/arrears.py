"""Which payments are overdue, and by how much."""

from payment_plans.domain.accounts.payment import Obstacle, Payment, PaymentState

STATES = (PaymentState.FAILED, PaymentState.RETURNED, PaymentState.REQUIRES_APPROVAL, PaymentState.RETRYING)
AGES = ("days_0_30", "days_31_60", "days_61_90", "days_over_90")
FIGURES = (*AGES, "retrying")


def in_arrears(payment: Payment) -> bool:
    """Nobody owes an extra payment, and one that waits out its notice period is not late."""
    late = payment.state in STATES and payment.obstacle is not Obstacle.NOTICE_PERIOD
    return late and payment.owed and not payment.offered


def figure_of(payment: Payment, days: int) -> str:
    """One that billing is still trying needs nobody yet, so it is kept apart."""
    if payment.state is PaymentState.RETRYING:
        return "retrying"
    return AGES[sum(days > most for most in (30, 60, 90))]
