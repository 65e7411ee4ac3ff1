"""Moves an account forward: creates what is due, and claims the next attempt."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial

from payment_plans.domain.accounts import permission, reminders, retry_limits, told
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.charge import Outcome
from payment_plans.domain.accounts.payment import MAX_ATTEMPTS, Attempt, Obstacle, Payment, PaymentState
from payment_plans.domain.changes import extra_payments, notice_period
from payment_plans.domain.entity import earliest
from payment_plans.domain.event_types import EventType
from payment_plans.domain.scheduling.schedule import Origin, Upcoming
from payment_plans.domain.topics import Topic

MAX_OWED = 60
"""Past this many payments owed, further dates wait their turn; none is lost."""
TASKS_PER_STEP = 8
EVENTS_PER_STEP = 4
"""Keeps a step, with a delivery of each event to each endpoint, within one transaction."""
FIRST_CHECK = timedelta(minutes=2)
"""Longer than a function can live, so whoever made the claim is done by then."""

Task = Callable[[], None]


def run_tasks(account: Account, *, create: bool = False) -> None:
    """Do a bounded number of tasks. `wake_at` keeps the payer due while any is left."""
    for _ in range(TASKS_PER_STEP):
        if _events(account) >= EVENTS_PER_STEP:
            return
        task = next(_tasks(account, create), None)
        if task is None:
            return
        task()
        account.start_or_pause(account.now)


def has_tasks(account: Account) -> bool:
    return next(_tasks(account, create=False), None) is not None


def claim(account: Account) -> Payment | None:
    """Book an attempt for the oldest payment whose turn it is."""
    payment, instrument = _front(account), account.instrument
    if payment is None or instrument is None or has_tasks(account) or payment.attempt_due_at > account.now:
        return None
    attempt = Attempt(
        number=max((a.number for a in payment.attempts), default=0) + 1,
        at=account.now,
        amount_cents=permission.next_amount(account, payment),
        instrument_id=instrument.id,
        token=instrument.token,
        instrument_type=instrument.type,
        us_bank=instrument.us_bank,
        gateway_customer=instrument.gateway_customer,
        recipient=account.plan.recipient,
        default_revision=account.customer.default_revision,
    )
    if payment.attempts and payment.check_at:  # A success that was refunded can still be returned.
        payment.amend_attempt(check_at=payment.check_at)
    payment.attempts = (*payment.attempts, attempt)
    payment.enter(PaymentState.PROCESSING)
    payment.check_at = account.now + FIRST_CHECK
    retry_limits.note_claim(account, payment)
    if account.scheme.first_debit_needs_notice:
        account.payer.debited_by = instrument.id
    return payment


def may_resend(account: Account, payment: Payment) -> bool:
    """Whether an attempt that never reached the gateway could still be claimed as it stands."""
    attempt = payment.attempts[-1]
    return (
        attempt.outcome is Outcome.UNKNOWN
        and not permission.on_hold(account, payment)
        and account.customer.usable(attempt.instrument_id) is not None
        and permission.lacking_authority(account, payment, attempt.amount_cents) is None
    )


def wake_at(account: Account) -> datetime | None:
    if has_tasks(account):
        return account.now
    front, upcoming, reminder = _front(account), _creatable(account), reminders.next_reminder(account)
    notice_ends = (permission.notice_ends_at(account, p) for p in account.owed if p.obstacle)
    return earliest(
        front.attempt_due_at if front else None,
        upcoming.process_at if upcoming else None,
        reminder.at if reminder else None,
        *(at for at in notice_ends if at and at > account.now),
    )


def _tasks(account: Account, create: bool) -> Iterator[Task]:
    yield from told.tasks(account)
    for payment in account.owed:
        if account.to_be_withdrawn(payment):
            yield partial(_withdraw, account, payment)
        elif _reopens(account, payment):
            yield partial(_reopen, account, payment)
        elif payment.obstacle:
            yield from _keep_waiting(account, payment)
    yield from extra_payments.tasks(account)
    yield from notice_period.tasks(account)
    front = _front(account)
    if front and (room_at := _room_at(account, front)) != front.room_at:
        yield partial(setattr, front, "room_at", room_at)
    if front and front.attempt_due_at <= account.now and (obstacle := _obstacle(account, front)):
        yield partial(_ask_payer, account, front, obstacle)
    upcoming = _creatable(account) if create else None
    if upcoming and upcoming.process_at <= account.now:
        yield partial(_create, account, upcoming)
    reminder = reminders.next_reminder(account) if create else None
    if reminder and reminder.at <= account.now:
        yield partial(reminders.remind, account, reminder)


def _front(account: Account) -> Payment | None:
    """The payment that is tried next. One that waits for the payer holds up no other."""
    owed = account.owed
    if any(payment.state is PaymentState.PROCESSING for payment in owed):
        return None
    if extra := account.credited_extra:  # It goes first, as it may cover the others.
        return None if permission.on_hold(account, extra) else extra
    for payment in owed:
        if payment.offered or payment.state in (PaymentState.FAILED, PaymentState.RETURNED):
            continue
        if permission.on_hold(account, payment):
            continue
        waits = payment.state is PaymentState.REQUIRES_APPROVAL
        if not (waits and _obstacle(account, payment)):
            return payment
    return None


def _room_at(account: Account, payment: Payment) -> datetime | None:
    """Only where it comes after the time that is booked."""
    room_at = retry_limits.room_at(account, payment)
    return room_at if room_at and room_at > (payment.next_attempt_at or payment.process_at) else None


def _withdraw(account: Account, payment: Payment) -> None:
    if not payment.offered:
        retry_limits.remember_debits(account, payment)
    account.withdraw(payment)


def _obstacle(account: Account, payment: Payment) -> Obstacle | None:
    return permission.obstacle(account, payment, permission.next_amount(account, payment))


def _keep_waiting(account: Account, payment: Payment) -> Iterator[Task]:
    """What it waits for can change, and so can the word from which its notice period runs."""
    waits_for = _obstacle(account, payment)
    if waits_for is Obstacle.NOTICE_PERIOD and not payment.offered:
        if payment.obstacle is not waits_for or payment.told_at != _told_at(account, payment):
            yield partial(_ask_payer, account, payment, waits_for)
    elif waits_for not in (None, payment.obstacle):
        yield partial(setattr, payment, "obstacle", waits_for)


def _told_at(account: Account, payment: Payment) -> datetime | None:
    return told.counts_from(account, payment.told_at) or told.when_told(account, Topic.APPROVAL_NEEDED)


def _ask_payer(account: Account, payment: Payment, obstacle: Obstacle) -> None:
    if payment.offered:  # The schedule must not stand still while the payer thinks it over.
        account.credit(payment, False)
    payment.enter(PaymentState.REQUIRES_APPROVAL)
    payment.obstacle = obstacle
    if account.notice_rules.enforced:
        payment.told_at = _told_at(account, payment)
    payment.record(EventType.PAYMENT_REQUIRES_APPROVAL)


def _reopens(account: Account, payment: Payment) -> bool:
    return (
        payment.state in (PaymentState.FAILED, PaymentState.RETURNED)
        and payment.round < account.payer.round
        and account.payer.suspension is None
        and account.consent.accepted
        and account.plan.running
        and not (payment.never_charged_unasked or payment.debt_may_grow)
        and len(payment.attempts) < MAX_ATTEMPTS
    )


def _reopen(account: Account, payment: Payment) -> None:
    payment.enter(PaymentState.RETRYING, account.now)
    payment.retries, payment.by_hand = 0, False
    payment.round, payment.epoch = account.payer.round, account.payer.epoch


def _creatable(account: Account) -> Upcoming | None:
    return account.next_payment if len(account.payer.owed) < MAX_OWED else None


def _create(account: Account, upcoming: Upcoming) -> None:
    payer, plan = account.payer, account.plan
    payment = Payment(
        id=payer.key.payment_id(upcoming.sequence),
        date=upcoming.date,
        process_at=upcoming.process_at,
        currency=plan.terms.currency,
        own=upcoming.own,
        carried=upcoming.carried,
        origin=upcoming.origin,
        beyond_terms_at=permission.revision_needed(account, upcoming),
        round=payer.round,
        epoch=payer.epoch,
    )
    told.note_created(account, payment, told.Row(upcoming, payer.progress))
    if payer.debited and (upcoming.reissued or upcoming.origin is Origin.DEFERRED):
        retry_limits.recall_debits(account, payment)
    account.owe(payment)
    payer.progress = upcoming.after
    plan.has_payments = True


def _events(account: Account) -> int:
    entities = (account.plan, account.payer, account.consent, *account.payments.values())
    return sum(len(entity.recorded) for entity in entities)
