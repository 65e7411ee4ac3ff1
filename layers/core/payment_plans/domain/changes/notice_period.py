"""Under `enforce_notice`, keeps each payment to what the payer has known for the notice period.

What cannot be held back here, such as a setup fee, waits at the claim: see `permission.obstacle`.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, takewhile

from payment_plans.domain.accounts import permission, told
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.payment import Payment
from payment_plans.domain.accounts.told import Row
from payment_plans.domain.errors import Invalid
from payment_plans.domain.scheduling.progress import Edit
from payment_plans.domain.scheduling.schedule import Kind, Origin

MOST_INSIDE = 100
"""No period holds more payments than this."""


def tasks(account: Account) -> Iterator[Callable[[], None]]:
    for row in _without_notice(account, told.rows(account)):
        edits = account.payer.progress.edits
        edit = next((each for each in edits if each.slot == row.payment.slot), Edit(slot=row.payment.slot))
        if (held_back := _held_back(account, row, edit)) != edit:
            yield partial(_keep, account, held_back)


def check_edit(account: Account, sequence: int, field: str) -> None:
    """An edit cannot fall back on the terms, once the payer has been told something gentler."""
    for row in _inside(account, told.rows_from(account, account.outlook)):
        if row.payment.sequence == sequence:
            gentler = any(not word.covers(row.payment) for word in told.announced_in_time(account, row)[-1:])
            if gentler or told.lacks_notice(account, row):
                raise Invalid(field, f"A larger or earlier payment needs notice. {_first_day(account)}")


def check_extra(account: Account, payment: Payment) -> None:
    """It is charged at once, so the payer must have asked for it, or be asked."""
    if not (account.notice_rules.enforced and account.consent.held) or payment.approval:
        return
    if told.matured(account, account.now, payment.date):
        return
    if not (payment.needs_notice or permission.lacking_authority(account, payment, payment.debt.cents)):
        how = "Raise a payment from that day on, or send ask_payer to have them approve this one."
        raise Invalid("method", f"An extra charge needs notice. {_first_day(account)} {how}")
    payment.needs_notice = True


def _first_day(account: Account) -> str:
    return f"The first day allowed is {told.first_day_allowed(account, account.now)}."


def _without_notice(account: Account, rows: Iterator[Row]) -> Iterator[Row]:
    return (row for row in _inside(account, rows) if told.lacks_notice(account, row))


def _inside(account: Account, rows: Iterator[Row]) -> Iterator[Row]:
    """Those for which it is too late to give notice, and that would be charged without asking."""
    if not (account.notice_rules.enforced and account.consent.held) or told.as_agreed(account):
        return
    first_day = told.first_day_allowed(account, account.now)
    for row in islice(takewhile(lambda row: row.payment.date < first_day, rows), MOST_INSIDE):
        if row.payment.kind is Kind.INSTALLMENT and permission.authorized(account, row.payment.amount_cents):
            yield row


def _held_back(account: Account, row: Row, edit: Edit) -> Edit:
    """A payment of which they know nothing passes its date. A count or a total collects it later.

    A debt that was put off, or the last of a total, is created and waits, so that it can be approved.
    """
    payment, known = row.payment, told.known_in_time(account, row)
    if in_time := [each.amount_cents for each in known if each.date <= payment.date]:
        return edit.but(at_most=max(account.plan.limits.minimum, max(in_time) - payment.carried.cents))
    following = account.booked_schedule.next_installment(payment.after)
    later = min((each.date for each in known), default=None)
    if later and (following is None or later < following.date):
        return edit.but(date=later)
    waits = payment.origin is Origin.DEFERRED or (following is None and account.schedule.has_total)
    return edit if waits else Edit(slot=payment.slot, skipped=True)


def _keep(account: Account, edit: Edit) -> None:
    account.payer.progress = account.payer.progress.with_edit(edit)
