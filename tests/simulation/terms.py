"""What the contract says that terms come to. Nothing here uses the engine's code."""

from calendar import monthrange
from datetime import date, datetime, time, timedelta
from itertools import count, islice, takewhile
from zoneinfo import ZoneInfo

from dateutil.easter import easter

FEE = 1_000_000
"""Every fee is a multiple of this, and no plan's principal reaches it. So any amount shows its parts."""
BOUNDS = ("total_amount_cents", "total_count", "end_date", "ends_after")
BOUNDING = (*BOUNDS, "until_further_notice")
DAYS = {"daily": 1, "weekly": 7}


def principal(cents):
    return cents % FEE


def bounded(terms):
    return not terms.get("until_further_notice")


def has_end(terms):
    return "end_date" in terms or "ends_after" in terms


def begun(terms):
    return "already_paid_count" in terms or "already_owed" in terms


def changed(terms, sent):
    """After a PUT. Null removes a term, and a bound and `until_further_notice` displace each other."""
    displaced = BOUNDS if sent.get("until_further_notice") else ()
    if any(sent.get(name) for name in BOUNDS):
        displaced = ("until_further_notice",)
    return {
        name: value for name, value in (terms | sent).items() if value is not None and name not in displaced
    }


def understood(terms):
    """A custom schedule's sum is its total."""
    rows = terms.get("custom_schedule")
    return terms | {"total_amount_cents": sum(row["amount_cents"] for row in rows)} if rows else terms


def dates(terms):
    """From the anchor, however far back that is. Only a custom schedule's come to an end."""
    if "custom_schedule" in terms:
        return (date.fromisoformat(row["date"]) for row in terms["custom_schedule"])
    return map(_next_open_day, _cycle(terms)) if "business_days" in terms else _cycle(terms)


def slots(terms, start):
    """(date of the cycle, the day on which it falls), from `start`."""
    if "custom_schedule" in terms:
        return ((day, day) for day in dates(terms) if day >= start)
    return ((slot, rolled(terms, slot)) for slot in _cycle(terms, start) if slot >= start)


def rolled(terms, day):
    return _next_open_day(day) if "business_days" in terms else day


def _next_open_day(day):
    """For TARGET2."""
    fixed = (day.month, day.day) in ((1, 1), (5, 1), (12, 25), (12, 26))
    closed = fixed or day.isoweekday() > 5 or (day - easter(day.year)).days in (-2, 1)
    return _next_open_day(day + timedelta(1)) if closed else day


def _cycle(terms, near=date.min):
    start = date.fromisoformat(terms["start_date"]) + timedelta(terms.get("trial_period", {}).get("count", 0))
    anniversary, period = terms.get("anniversary"), terms["frequency_period"]
    if terms["frequency_type"] in DAYS:
        start += timedelta((anniversary - start.isoweekday()) % 7 if anniversary else 0)
        gap = period * DAYS[terms["frequency_type"]]
        return (start + timedelta(n * gap) for n in count(max(0, (near - start).days // gap)))
    months = (divmod(start.year * 12 + start.month - 1 + n * period, 12) for n in count())
    days = (date(y, m + 1, min(anniversary or start.day, monthrange(y, m + 1)[1])) for y, m in months)
    return (day for day in days if day >= start)


def local_date(terms, at):
    return datetime.fromtimestamp(at, ZoneInfo(terms["time_zone"])).date()


def day_starts(terms, day):
    return datetime.combine(day, time(), ZoneInfo(terms["time_zone"])).timestamp()


def falls_due(terms, day):
    """A time that the clocks skip moves forward, and one that they repeat counts the first time."""
    local = datetime.combine(day, time.fromisoformat(terms["charge_time"]), ZoneInfo(terms["time_zone"]))
    return local.timestamp()


def last_day(terms, first_payment):
    end = date.fromisoformat(terms["end_date"]) if "end_date" in terms else date.max
    return (
        min(end, first_payment + timedelta(terms["ends_after"]["count"] - 1))
        if "ends_after" in terms
        else end
    )


def regular_amount(terms):
    if "custom_schedule" in terms:
        return terms["custom_schedule"][0]["amount_cents"]
    if "recurring_amount_cents" in terms:
        return terms["recurring_amount_cents"]
    first = terms.get("first_amount_cents", 0)
    cents = terms["total_amount_cents"] - terms.get("already_paid_cents", 0) - first
    return cents // max(1, terms["total_count"] - terms.get("already_paid_count", 0) - bool(first))


def installments(terms, joined, until):
    """(date, amount) for a payer billed from the day `joined`, whom nothing disturbs."""
    assert not {"total_amount_cents", "end_date"} <= terms.keys(), "Such a balloon is not worked out here."
    days = list(takewhile(lambda day: day <= until, (day for day in dates(terms) if day >= joined)))
    left, most = terms.get("total_amount_cents"), terms.get("total_count")
    for number, day in enumerate(islice(days, most), start=1):
        if day > last_day(terms, days[0]) or left == 0:
            return
        amount = terms.get("first_amount_cents") if number == 1 else None
        amount = amount or regular_amount(terms)
        if "custom_schedule" in terms:
            amount = terms["custom_schedule"][number - 1]["amount_cents"]
        if left is not None:
            amount = left if number == most else min(amount, left)
            left -= amount
        yield day, amount
