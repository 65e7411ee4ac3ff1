"""What a merchant or a payer can do to one payment that is owed."""

from payment_plans.domain.accounts import permission, retry_limits
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.journal import EntryKind
from payment_plans.domain.accounts.payment import MAX_ATTEMPTS, Approval, Payment, PaymentState, Resolution
from payment_plans.domain.agreements.plan_states import Reason
from payment_plans.domain.changes import extra_payments
from payment_plans.domain.errors import Conflict
from payment_plans.domain.event_types import EventType
from payment_plans.domain.scheduling.validation import unchargeable

_NO_INSTRUMENT = "The customer has no usable payment instrument for this plan; add one first."
_STOPPED = (PaymentState.FAILED, PaymentState.RETURNED)
_OWED = (PaymentState.SCHEDULED, PaymentState.REQUIRES_APPROVAL, PaymentState.RETRYING, *_STOPPED)


def approve(account: Account, payment: Payment) -> None:
    """The payer allows the next attempt's amount. A higher one, after fees, asks again."""
    past_the_limit = payment.state in _STOPPED and retry_limits.needs_approval(account, payment)
    _allow(account, payment, "approved", (PaymentState.REQUIRES_APPROVAL, *_STOPPED * past_the_limit))
    if account.instrument is None:
        raise Conflict(_NO_INSTRUMENT)
    extra_payments.take_up(account, payment)
    note_approval(account, payment)
    if past_the_limit:
        retry(account, payment)
    else:
        payment.enter(PaymentState.SCHEDULED)


def note_approval(account: Account, payment: Payment) -> None:
    amount = permission.next_amount(account, payment)
    payment.approval = Approval(at=account.now, amount_cents=amount, after_attempts=len(payment.attempts))


def retry(account: Account, payment: Payment) -> None:
    """Bring a booked retry forward; or, where none is booked, make one attempt without fees."""
    _allow(account, payment, "retried", (PaymentState.RETRYING, *_STOPPED))
    if reason := _why_no_retry(account, payment):
        raise Conflict(reason)
    if payment.state in _STOPPED:
        payment.retries, payment.epoch, payment.awaits_retry = 0, account.payer.epoch, False
    payment.by_hand |= payment.state in _STOPPED or account.payer.suspension is not None
    payment.enter(PaymentState.RETRYING, account.now)


def cancel(account: Account, payment: Payment) -> None:
    _allow(account, payment, "canceled", _OWED)
    if not payment.offered:
        account.post(payment, EntryKind.WRITTEN_OFF, payment.debt)
    account.resolve(payment, PaymentState.CANCELED, Resolution.FORGIVEN)
    payment.record(EventType.PAYMENT_CANCELED)


def mark_paid(account: Account, payment: Payment) -> None:
    _allow(account, payment, "marked paid", _OWED)
    extra_payments.take_up(account, payment)
    account.resolve(payment, PaymentState.SUCCEEDED, Resolution.MARKED_PAID)
    account.post(payment, EntryKind.PAID_OUTSIDE, payment.debt)
    account.payer.declines = 0
    payment.record(EventType.PAYMENT_SUCCEEDED)


def _allow(account: Account, payment: Payment, done: str, states: tuple[PaymentState, ...]) -> None:
    if account.to_be_withdrawn(payment):
        raise Conflict("This payment is being canceled, as its plan or consent was stopped.")
    if payment.state not in states:
        allowed = ", ".join(states)
        raise Conflict(f"This payment is {payment.state}; it can be {done} only when: {allowed}.")
    if not payment.owed:
        raise Conflict(f"This payment is no longer owed ({payment.resolution}).")
    if payment.offered and not extra_payments.fits(account, payment):
        raise Conflict("This extra payment is now more than remains, and is being canceled.")
    if account.surplus and not payment.offered and payment.debt.principal:
        raise Conflict("An extra payment covers the open payments; wait for it to settle.")


def _why_no_retry(account: Account, payment: Payment) -> str | None:
    instrument = account.instrument
    if payment.disputed:
        return "The payer's bank returned this payment as unauthorized; it cannot be tried again."
    if payment.debt_may_grow:
        return "A refund that is owed again has not settled yet."
    if account.plan.state_reason is Reason.CANCELED:
        return "The plan was canceled, so nothing more is charged."
    if not account.consent.accepted:
        return f"The payer's consent is {account.consent.state}."
    if instrument is None:
        return _NO_INSTRUMENT
    if retry_limits.needs_approval(account, payment):
        return f"{account.scheme.name} allows no further debit of this debt, unless the payer approves one."
    if room_at := retry_limits.room_at(account, payment):
        return f"The card networks allow no further attempt on this card before {room_at:%Y-%m-%d %H:%M} UTC."
    if payment.awaits_retry and (reason := unchargeable(payment.debt.cents, account.plan.limits)):
        return f"What is owed is {reason}; mark it paid, or cancel it."
    if len(payment.attempts) >= MAX_ATTEMPTS:
        return f"A payment has at most {MAX_ATTEMPTS} attempts."
    return None
