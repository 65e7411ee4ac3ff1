"""The terms under which another stack would bill a payer just what this one still would.

Candidates are tried from the most like the plan's own to the least, and one is taken only
if the schedule that it gives is the payer's, payment for payment.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from itertools import islice

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.changes.payment_edits import MAX_EDITS
from payment_plans.domain.entity import EPOCH
from payment_plans.domain.errors import Invalid
from payment_plans.domain.import_export.import_state import MAX_ALREADY_OWED, ImportState
from payment_plans.domain.money import NOTHING, Limits
from payment_plans.domain.scheduling import validation
from payment_plans.domain.scheduling.calendar import DAY
from payment_plans.domain.scheduling.progress import Edit, Gap, Progress
from payment_plans.domain.scheduling.schedule import Origin, Schedule, Upcoming
from payment_plans.domain.scheduling.terms import BOUNDS, CYCLE, CustomPayment, Frequency, Terms

MAX_CUSTOM = 500


class Unmovable(Exception):
    """Says why, for the merchant."""


@dataclass(frozen=True)
class _Rest:
    """All that a payer has yet to pay."""

    owed: tuple[CustomPayment, ...]
    upcoming: list[Upcoming]
    progress: Progress
    fee_pending: bool
    pause: Gap | None


def of_payer(account: Account, *, held: bool, pause: Gap | None) -> tuple[Terms, ImportState]:
    """`pause` is a suspension with a booked end. Terms that fit with and without it are preferred."""
    terms, limits = account.plan.terms, account.plan.limits
    today = terms.today(account.now)
    booked = _rest(account, held, pause)
    if len(booked.owed) > MAX_ALREADY_OWED:
        raise Unmovable(f"more than {MAX_ALREADY_OWED} payments are owed. Settle or cancel some first.")
    if not (booked.owed or booked.upcoming):
        raise Unmovable("nothing is left to bill.")
    for rest in (_rest(account, held, None), booked) if pause else (booked,):
        for candidate in _candidates(_carried_on(account, rest, today), rest):
            with suppress(Invalid):
                check(candidate, limits, today)
                schedule = Schedule(candidate, limits)
                takeover = ImportState(rest.owed, _edits(schedule, rest, today))
                takeover.check(candidate, limits, today)
                if _gives(schedule, takeover, rest, today) and _gives(schedule, takeover, booked, today):
                    return candidate, takeover
    raise Unmovable("no terms give what is left of its schedule.")


def check(terms: Terms, limits: Limits, today: date) -> None:
    """As creating the plan would."""
    validation.check_terms(terms, limits)
    validation.check_not_over(terms, limits, today)


def _rest(account: Account, held: bool, pause: Gap | None) -> _Rest:
    """A payment at the gateway counts as paid, so that it cannot be taken twice."""
    today = account.plan.terms.today(account.now)
    progress = _from(account.payer.progress, today + DAY if held else today, pause)
    owed = [CustomPayment(date=payment.date, amount_cents=payment.debt.cents) for payment in account.waiting]
    if held and not account.plan.resume_on and progress.carry.cents:  # It has no known payment to join.
        owed.append(CustomPayment(date=today, amount_cents=progress.carry.cents))
        progress = progress.but(carry=NOTHING)
    upcoming, fee_pending = [], False
    for payment in _to_come(account.schedule, progress, account.now):
        if payment.origin is Origin.SETUP_FEE and not (owed or progress.begun):
            fee_pending = True
        elif payment.origin is Origin.SETUP_FEE or payment.date < today:  # Or left by an outage.
            owed.append(CustomPayment(date=payment.date, amount_cents=payment.amount_cents))
            progress = payment.after
        else:
            upcoming.append(payment)
    return _Rest(_by_day(owed, upcoming[0] if upcoming else None), upcoming, progress, fee_pending, pause)


def _by_day(owed: list[CustomPayment], following: Upcoming | None) -> tuple[CustomPayment, ...]:
    """One to a day, and before the next payment's: a setup fee may share a day with an installment."""
    last = following.date - DAY if following else date.max
    cents = Counter[date]()
    for payment in owed:
        cents[min(payment.date, last)] += payment.amount_cents
    return tuple(CustomPayment(date=day, amount_cents=cents[day]) for day in sorted(cents))


def _from(progress: Progress, day: date, pause: Gap | None) -> Progress:
    progress = progress.resumed_on(day)
    return progress.paused_from(pause.first).resumed_on(pause.until) if pause and pause.until else progress


def _to_come(schedule: Schedule, progress: Progress, now: datetime) -> Iterator[Upcoming]:
    """For an open-ended plan, up to where nothing but its cycle is left."""
    today = schedule.terms.today(now)
    for payment in islice(schedule.upcoming(progress, now), validation.MAX_PAYMENTS + 1):
        yield payment
        after = payment.after
        plain = payment.origin is Origin.REGULAR and payment.date >= today and not (after.edits or after.gaps)
        if plain and not schedule.terms.bounded:
            return


def _carried_on(account: Account, rest: _Rest, today: date) -> Terms:
    """The plan's own terms, from where the payer stands."""
    terms, progress = account.plan.terms, rest.progress
    moved = (progress.carry, *progress.deferred)
    count = terms.already_paid_count + progress.count - len(rest.owed) - len(progress.deferred)
    cents = terms.already_paid_cents + progress.billed + progress.credit
    cents -= sum(payment.amount_cents for payment in rest.owed) + sum(debt.principal for debt in moved)
    after_last = progress.last_slot + DAY if progress.last_slot else today
    bill_from = max(today if rest.fee_pending else today + DAY, after_last, terms.bill_from or today)
    carried = terms.but(
        recurring_amount_cents=account.schedule.regular or None,
        setup_fee_cents=terms.setup_fee_cents if rest.fee_pending else 0,
        already_paid_count=max(0, count),
        already_paid_cents=max(0, cents),
        bill_from=min([bill_from, *(min(p.slot, p.date) for p in rest.upcoming[:1])]),
    )
    first = progress.first_slot
    if (
        terms.ends_after
        and first
        and not terms.begun_elsewhere
        and first != account.schedule.calendar.slot(0)
    ):
        # The period ran from this payer's own first payment, which the other stack never sees.
        end = terms.ends_after.after(first) - DAY
        return carried.but(ends_after=None, end_date=min(end, terms.end_date or end))
    return carried


def _candidates(terms: Terms, rest: _Rest) -> Iterator[Terms]:
    if not terms.custom_schedule:
        yield terms
    if not terms.bounded:
        return
    no_cycle = terms.but(**{name: Terms.model_fields[name].default for name in CYCLE if name != "start_date"})
    amounts = [p.amount_cents for p in rest.owed] + [p.amount_cents for p in rest.upcoming]
    paid_count = max(terms.already_paid_count, 1) if terms.already_paid_cents else 0  # Both, or neither.
    bounds = dict.fromkeys(BOUNDS) | {
        "already_paid_count": paid_count,
        "total_count": paid_count + len(amounts),
        "total_amount_cents": terms.already_paid_cents + sum(amounts),
    }
    if not rest.upcoming:
        cycle = {"frequency_type": Frequency.MONTHLY, "recurring_amount_cents": max(amounts)}
        yield no_cycle.but(**cycle | bounds, custom_schedule=None, start_date=terms.bill_from)
        return
    if not terms.custom_schedule:
        yield terms.but(**bounds)
    if len(rest.upcoming) <= MAX_CUSTOM:
        rows = tuple(CustomPayment(date=p.date, amount_cents=p.amount_cents) for p in rest.upcoming)
        first_day = min(terms.bill_from or rows[0].date, rows[0].date)
        yield no_cycle.but(custom_schedule=rows, start_date=rows[0].date, bill_from=first_day)


def _edits(schedule: Schedule, rest: _Rest, today: date) -> tuple[Edit, ...]:
    """Those that bring this schedule nearest to the payer's."""
    terms, calendar, edits = schedule.terms, schedule.calendar, list[Edit]()
    progress = _from(ImportState(rest.owed).progress(terms), today, rest.pause)
    paused = Progress(gaps=(rest.pause,) if rest.pause else ()).gap_over
    index = calendar.slots_before(terms.bill_from or today)
    for wanted in rest.upcoming:
        slot = wanted.date if terms.custom_schedule else wanted.slot
        passed, index = range(index, calendar.slots_before(slot)), calendar.slots_before(slot) + 1
        changes = [
            Edit(slot=calendar.slot(n), skipped=True) for n in passed if not paused(calendar.date_at(n))
        ]
        edit = Edit(slot=slot, date=None if wanted.date == calendar.date_at(index - 1) else wanted.date)
        given = schedule.next_installment(progress.but(edits=(*changes, edit)))
        if given and given.amount_cents != wanted.amount_cents:
            edit = edit.but(amount_cents=wanted.amount_cents)
            given = schedule.next_installment(progress.but(edits=(*changes, edit)))
        edits += changes if edit == Edit(slot=slot) else [*changes, edit]
        if len(edits) > MAX_EDITS:
            raise Invalid("payment_edits", f"At most {MAX_EDITS}.")
        if given is None:
            break
        progress = given.after
    return tuple(edits)


def _gives(schedule: Schedule, takeover: ImportState, rest: _Rest, today: date) -> bool:
    progress = _from(takeover.progress(schedule.terms), today, rest.pause).but(setup_fee_taken=True)
    given = islice(schedule.upcoming(progress, EPOCH), len(rest.upcoming) + schedule.terms.bounded)
    return [(p.date, p.amount_cents) for p in given] == [(p.date, p.amount_cents) for p in rest.upcoming]
