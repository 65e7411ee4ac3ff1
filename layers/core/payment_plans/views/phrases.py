"""Dates, counts and headings that pages and messages share."""

from datetime import date

from payment_plans.domain.merchants.overview import Concern

CONCERNS = {
    Concern.TO_REVIEW: "To review",
    Concern.SUSPENDED: "Suspended payers",
    Concern.STOPPED: "Stopped payers who owe",
    Concern.FAILED: "Failed payments",
    Concern.WAITING: "Awaiting approval",
    Concern.UNDELIVERED: "Undelivered",
    Concern.OVERPAID: "Overpaid plans",
}


def day(value: date) -> str:
    return f"{value:%b} {value.day}, {value.year}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
