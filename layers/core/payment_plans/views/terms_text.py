"""A plan's terms in plain words. The payer and the merchant read the same ones."""

from collections.abc import Iterator
from typing import NamedTuple

from payment_plans.domain.money import Limits, format_amount
from payment_plans.domain.scheduling.business_days import BusinessDays
from payment_plans.domain.scheduling.calendar import MONTHS_IN
from payment_plans.domain.scheduling.schedule import Schedule
from payment_plans.domain.scheduling.terms import FailureBehaviour, Frequency, InstrumentType, Terms
from payment_plans.views.phrases import count, day

_PAUSE = "payments pause until it is paid, the payment method is replaced or the plan is resumed"
_UNITS = {Frequency.DAILY: "day", Frequency.WEEKLY: "week", Frequency.YEARLY: "year"}
_BANKS = {
    BusinessDays.US_FED: "US banks",
    BusinessDays.TARGET2: "euro payments",
    BusinessDays.UK: "UK banks",
    BusinessDays.AUSTRALIA: "Australian banks",
    BusinessDays.CANADA: "Canadian banks",
}
_AFTER_A_DECLINE = {
    FailureBehaviour.NEW_AT_END: "It becomes one more payment at the end of the plan.",
    FailureBehaviour.DOUBLE_UP: "Its amount is added to the next payment.",
    FailureBehaviour.DO_NOTHING: "It is not tried again, and is no longer owed.",
}


class Price(NamedTuple):
    amount: str
    cadence: str


class Change(NamedTuple):
    label: str
    before: str
    after: str


def price(terms: Terms, limits: Limits) -> Price:
    if terms.frequency_type is None:
        rows = terms.custom_schedule or ()
        total = format_amount(sum(row.amount_cents for row in rows), terms.currency)
        return Price(total, f"in {count(len(rows), 'payment')}")
    amount = format_amount(Schedule(terms, limits).regular, terms.currency)
    return Price(amount, _cadence(terms.frequency_type, terms.frequency_period))


def _cadence(frequency: Frequency, number: int) -> str:
    unit = _UNITS.get(frequency)
    if unit is None:
        unit, number = "month", number * MONTHS_IN[frequency]
    return f"every {unit if number == 1 else count(number, unit)}"


def clauses(terms: Terms, limits: Limits) -> dict[str, str]:
    """By label, in reading order."""
    return dict(_clauses(terms, limits))


def changes(before: tuple[Terms, Limits], after: tuple[Terms, Limits]) -> list[Change]:
    old, new = (clauses(*side) | _dates(*side) for side in (before, after))
    differing = (label for label in new | old if old.get(label) != new.get(label))
    return [Change(label, old.get(label, "None"), new.get(label, "None")) for label in differing]


def _dates(terms: Terms, limits: Limits) -> dict[str, str]:
    """What a page leaves to the schedule itself, but must say when it changes."""
    since = {"Nothing is billed before": day(terms.bill_from)} if terms.bill_from else {}
    if rows := terms.custom_schedule:
        return since | {f"Due {day(r.date)}": format_amount(r.amount_cents, terms.currency) for r in rows}
    calendar = Schedule(terms, limits).calendar
    return since | {"First dates": " and ".join(day(calendar.slot(index)) for index in (0, 1))}


def _clauses(terms: Terms, limits: Limits) -> Iterator[tuple[str, str]]:
    def money(cents: int) -> str:
        return format_amount(cents, terms.currency)

    yield "Payments", " ".join(price(terms, limits))
    if terms.first_amount_cents and not terms.begun_elsewhere:
        yield "First payment", money(terms.first_amount_cents)
    if terms.setup_fee_cents and not terms.begun_elsewhere:
        yield "Setup fee", f"{money(terms.setup_fee_cents)}, once, as soon as the plan starts"
    if (trial := terms.trial_period) and trial.count:
        yield "Trial", f"{count(trial.count, trial.unit)} from {day(terms.start_date)}"
    if terms.activate_when_ready:
        yield "Takes effect", "As soon as it is accepted and has a payment method"
    yield "Ends", _ending(terms)
    if terms.begun_elsewhere:
        paid = [count(terms.already_paid_count, "payment")] if terms.already_paid_count else []
        paid += [money(terms.already_paid_cents)] if terms.already_paid_cents else []
        yield "Paid before", ", ".join(paid)
    yield "Charged at", f"{terms.charge_time:%H:%M} ({terms.time_zone.replace('_', ' ')}) on each date"
    if terms.business_days:
        yield (
            "Closed days",
            f"A date on which {_BANKS[terms.business_days]} are closed moves to the next open day",
        )
    if terms.payment_method:
        yield "Paid by", "Card" if terms.payment_method is InstrumentType.CARD else "Bank debit"
    yield "If a payment fails", _failure(terms)


def _ending(terms: Terms) -> str:
    if terms.custom_schedule:
        return f"With the payment of {day(terms.custom_schedule[-1].date)}"
    if terms.recurring_amount_cents is None and terms.bounds == ["total_amount_cents", "total_count"]:
        total = format_amount(terms.total_amount_cents or 0, terms.currency)
        return f"After {count(terms.total_count or 0, 'payment')}, {total} in all"
    bounds = []
    if terms.total_count:
        bounds.append(f"after {count(terms.total_count, 'payment')}")
    if terms.total_amount_cents:
        bounds.append(f"once {format_amount(terms.total_amount_cents, terms.currency)} is paid")
    if terms.end_date:
        bounds.append(f"with the last payment due by {day(terms.end_date)}")
    if terms.ends_after:
        bounds.append(f"{count(terms.ends_after.count, terms.ends_after.unit)} after the first payment")
    text = " or ".join(bounds) + (", whichever comes first" if len(bounds) > 1 else "")
    return text[0].upper() + text[1:] if text else "No end date; it runs until it is stopped"


def _failure(terms: Terms) -> str:
    retries, fee = terms.max_retries, terms.failed_payment_fee_cents
    if terms.failure_behaviour is FailureBehaviour.STOP or not retries:
        return f"There is no fee, and {_PAUSE}."
    if outcome := _AFTER_A_DECLINE.get(terms.failure_behaviour):
        return f"{outcome} There is no fee. After {retries + 1} failures in a row, {_PAUSE}."
    days = count(terms.retry_interval_days, "day")
    tries = f"once more, {days} later" if retries == 1 else f"up to {retries} more times, {days} apart"
    if gaps := terms.retry_schedule_days:
        tries = f"again after {count(gaps[0], 'day')}" + "".join(f", then {gap} more" for gap in gaps[1:])
    fees = "There is no fee."
    if fee:
        most = f", up to {format_amount(fee * retries, terms.currency)} in all" if retries > 1 else ""
        fees = f"Each retry adds a fee of {format_amount(fee, terms.currency)}{most}."
    return f"It is tried {tries}. {fees} After that, {_PAUSE}."
