"""Released functions that the engine no longer needs."""

from payment_plans.domain.errors import Invalid
from payment_plans.domain.money import Limits
from payment_plans.domain.scheduling.progress import Progress
from payment_plans.domain.scheduling.schedule import Schedule
from payment_plans.domain.scheduling.terms import Terms


def check_not_overpaid(terms: Terms, limits: Limits, progress: Progress, owed: int, field: str) -> None:
    if progress.credit and (excess := -Schedule(terms, limits).unbilled(progress) - owed) > 0:
        raise Invalid(field, f"The payer has already paid {excess} more than these terms would call for.")
