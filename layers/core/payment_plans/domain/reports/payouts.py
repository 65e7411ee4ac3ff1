"""How a payout's lines add up.

amount = matched + unmatched - fee
"""

from enum import StrEnum

FIGURES = ("amount", "matched", "unmatched", "fee", "pending", "failed")
MOST_DAYS = 366
MOST_PAYOUTS = 1000


class Mismatch(StrEnum):
    NOT_OURS = "not_ours"
    """It concerns no payment of ours."""
    UNKNOWN_PAYMENT = "unknown_payment"
    NOT_RECORDED = "not_recorded"
    """Our payment has no such movement."""
    AMOUNT_DIFFERS = "amount_differs"
    NOT_ITEMIZED = "not_itemized"
    DOES_NOT_ADD_UP = "does_not_add_up"
