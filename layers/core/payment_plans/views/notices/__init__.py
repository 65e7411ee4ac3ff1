"""The words of each notice to a payer. Its figures are those of the code that will charge, as it is sent."""

from typing import TYPE_CHECKING

from payment_plans import old_names_of
from payment_plans.domain.topics import Topic
from payment_plans.views.notices.occasion import LONGEST_NAME, Notice, Occasion, one_line
from payment_plans.views.notices.of_payments import WORDS as _OF_PAYMENTS
from payment_plans.views.notices.of_plans import WORDS as _OF_PLANS

__all__ = ["LONGEST_NAME", "Notice", "Occasion", "compose", "one_line"]


def compose(topic: Topic, occasion: Occasion) -> Notice:
    return (_OF_PLANS | _OF_PAYMENTS)[topic](occasion)


if not TYPE_CHECKING:
    __getattr__ = old_names_of(__name__)
