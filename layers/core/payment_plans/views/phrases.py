"""Dates, counts and headings that pages and messages share."""

from payment_plans.domain.merchants.overview import Concern
from payment_plans.languages.speech import _
from payment_plans.languages.speech import day as day

CONCERNS = {
    Concern.TO_REVIEW: "To review",
    Concern.SUSPENDED: "Suspended payers",
    Concern.STOPPED: "Stopped payers who owe",
    Concern.FAILED: "Failed payments",
    Concern.WAITING: "Awaiting approval",
    Concern.UNDELIVERED: "Undelivered",
    Concern.OVERPAID: "Overpaid plans",
}


def instrument_label(label: str) -> str:
    """Gateways store it in English, as in "Visa ending 4242"."""
    name, found, digits = label.rpartition(" ending ")
    return _("{name} ending {digits}", name=_(name), digits=digits) if found else _(label)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
