"""Dates and counts as the pages and the terms write them."""

from datetime import date


def day(value: date) -> str:
    return f"{value:%b} {value.day}, {value.year}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
