"""Released functions that the engine no longer needs."""

from payment_plans.domain.accounts.charge import Outcome
from payment_plans.domain.accounts.payment import Payment
from payment_plans.domain.agreements.customer import Instrument
from payment_plans.domain.errors import Invalid
from payment_plans.domain.money import Limits
from payment_plans.domain.scheduling.progress import Progress
from payment_plans.domain.scheduling.schedule import Schedule
from payment_plans.domain.scheduling.terms import Terms

US_BANK_DEBITS = 3


def check_not_overpaid(terms: Terms, limits: Limits, progress: Progress, owed: int, field: str) -> None:
    if progress.credit and (excess := -Schedule(terms, limits).unbilled(progress) - owed) > 0:
        raise Invalid(field, f"The payer has already paid {excess} more than these terms would call for.")


def used_up(self: Payment, instrument: Instrument) -> bool:
    since = self.attempts[self.approval.after_attempts if self.approval else 0 :]
    sent = [a for a in since if a.token == instrument.token and a.outcome is not Outcome.NOT_SENT]
    return instrument.us_bank and len(sent) >= US_BANK_DEBITS
