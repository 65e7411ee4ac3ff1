"""How a plan with many payers reaches them all without one large transaction."""

from datetime import datetime

from payment_plans.domain.entity import Value
from payment_plans.domain.totals import Totals


class Move(Value):
    """A change of the plan that each payer must apply, in order, as of the time it was made."""

    number: int
    at: datetime
    running: bool
    withdraws: bool = False
    lifts: bool = False
    recasts: bool = False
    """The calendar is another, so edits to its payments lapse."""


class Review(Value):
    """A pass over the payers that shows them the plan's moves and adds up their tallies."""

    due_at: datetime
    began: int | None = None
    """The plan's version when the pass began, which tells one pass from another."""
    through_move: int = 0
    after: str | None = None
    tally: Totals = Totals()
    again_at: datetime | None = None
    """Something changed during the pass, so its tally must not decide the plan's state."""
