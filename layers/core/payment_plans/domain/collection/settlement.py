"""Applies what the gateway says. An attempt only moves forward, so an old or repeated answer is inert."""

from datetime import timedelta

from payment_plans.domain.accounts import retry_limits
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.charge import Outcome, Result
from payment_plans.domain.accounts.enrolment import end_consent
from payment_plans.domain.accounts.journal import EntryKind
from payment_plans.domain.accounts.payment import Attempt, Payment, PaymentState, Resolution
from payment_plans.domain.agreements.consent import Channel, ConsentState, Evidence
from payment_plans.domain.collection import billing, declines
from payment_plans.domain.event_types import EventType

GIVE_UP_AFTER = timedelta(hours=25)
"""A request that failed on its way may still land. After this long, it will not."""
SHORTEST_WAIT = timedelta(minutes=1)
LONGEST_WAIT = timedelta(hours=1)

_UNSETTLED = (Outcome.UNKNOWN, Outcome.PENDING)


def relevant(payment: Payment, found: list[Result]) -> Result | None:
    """Among all that the gateway holds for a payment, the one that decides its latest attempt.

    Money that moved under another attempt number wins: a restored table has forgotten it.
    """
    latest = payment.attempts[-1]
    recorded = {a.number for a in payment.attempts if a.outcome in (Outcome.SUCCEEDED, Outcome.RETURNED)}
    moved = [r for r in found if r.outcome in (Outcome.SUCCEEDED, Outcome.PENDING)]
    moved = [r for r in moved if r.attempt not in recorded]
    own = [r for r in found if r.attempt == latest.number]
    return next(iter(moved + own if latest.outcome is Outcome.UNKNOWN else own), None)


def settle(account: Account, payment: Payment, number: int, result: Result) -> None:
    """`number` is the attempt that was asked about."""
    if not payment.attempts or payment.attempts[-1].number != number:
        return
    if payment.attempts[-1].outcome in _UNSETTLED:
        payment.put_off = 0
        payment.amend_attempt(
            number=result.attempt,
            amount_cents=result.amount_cents,
            reference=result.reference,
            outcome=Outcome.SUCCEEDED if result.outcome is Outcome.RETURNED else result.outcome,
        )
        payment.check_at = result.check_at
        if result.outcome is not Outcome.PENDING:
            retry_limits.note_outcome(account, payment, result.outcome, result.advice)
        if result.outcome is Outcome.PENDING:
            payment.check_at = result.check_at or account.now + LONGEST_WAIT
        elif result.outcome is Outcome.DECLINED:
            payment.amend_attempt(code=result.code, hard=result.hard)
            declines.decline(account, payment)
        else:
            _succeed(account, payment, lifts=result.outcome is Outcome.SUCCEEDED)
    if payment.attempts[-1].outcome is Outcome.SUCCEEDED:
        if result.outcome is Outcome.RETURNED:
            payment.check_at = None
            _take_back(account, payment, payment.attempts[-1], result)
        elif result.outcome is Outcome.SUCCEEDED:
            payment.check_at = result.check_at


def settle_earlier(account: Account, payment: Payment, reference: str | None, result: Result | None) -> None:
    """For a success that was refunded as owed again, and then tried again. With no result, it is asked later.

    So is a return, while the later attempt is at the gateway: what is owed cannot change under it.
    """
    attempt = next(each for each in payment.attempts if each.reference == reference)
    if attempt.outcome is not Outcome.SUCCEEDED:
        return
    if result and result.outcome is Outcome.SUCCEEDED:
        payment.replace_attempt(attempt, attempt.but(check_at=result.check_at))
    elif result and result.outcome is Outcome.RETURNED and payment.state is not PaymentState.PROCESSING:
        _take_back(account, payment, attempt, result)
    else:
        payment.replace_attempt(attempt, attempt.but(check_at=account.now + LONGEST_WAIT))


def check_later(account: Account, payment: Payment) -> None:
    """Nothing was learnt. The wait grows with the attempt's age, to spare a gateway in trouble."""
    if payment.check_at and payment.check_at <= account.now:
        age = account.now - payment.attempts[-1].at
        payment.check_at = account.now + min(max(age, billing.FIRST_CHECK), LONGEST_WAIT)


def never_arrived(account: Account, payment: Payment, seen: Payment) -> bool:
    """The gateway has no trace of the attempt as it stood in `seen`. True if it must be resent."""
    if payment.attempts != seen.attempts or not payment.check_at or payment.check_at > account.now:
        return False
    attempt = payment.attempts[-1]
    check_later(account, payment)
    if billing.may_resend(account, payment):
        payment.amend_attempt(resent_at=account.now)
        return True
    if attempt.outcome is Outcome.UNKNOWN and account.now - attempt.sent_at >= GIVE_UP_AFTER:
        payment.amend_attempt(outcome=Outcome.NOT_SENT)
        retry_limits.note_outcome(account, payment, Outcome.NOT_SENT)
        payment.check_at = None
        tried = any(a.outcome is not Outcome.NOT_SENT for a in payment.attempts)
        payment.enter(*((PaymentState.RETRYING, account.now) if tried else (PaymentState.SCHEDULED,)))
    return False


def take_claim_back(account: Account, payment: Payment, claimed: Payment) -> None:
    """The attempt in `claimed` certainly had no effect, so the payment is open again, as if untried.

    If recovery has touched the attempt meanwhile, it may have been sent, and it stands.
    """
    if (payment.attempts, payment.put_off) != (claimed.attempts, claimed.put_off):
        return
    wait = min(SHORTEST_WAIT * 2 ** min(payment.put_off, 10), LONGEST_WAIT)
    retry_limits.note_outcome(account, payment, Outcome.NOT_SENT)
    payment.attempts, payment.check_at = payment.attempts[:-1], None
    payment.put_off += 1
    tried = any(a.outcome is not Outcome.NOT_SENT for a in payment.attempts)
    payment.enter(PaymentState.RETRYING if tried else PaymentState.SCHEDULED, account.now + wait)


def _succeed(account: Account, payment: Payment, lifts: bool) -> None:
    by_hand = payment.by_hand and not payment.offered
    account.resolve(payment, PaymentState.SUCCEEDED, Resolution.COLLECTED)
    payment.amend_attempt(principal=payment.debt.principal)
    paid = payment.paid_by(payment.attempts[-1])
    account.payer.settled -= payment.debt.principal - paid.principal  # If the gateway took less, it shows.
    account.post(payment, EntryKind.COLLECTED, paid)
    account.payer.declines = 0
    if by_hand and lifts and account.payer.suspension:
        account.lift()
    payment.record(EventType.PAYMENT_SUCCEEDED)


def _take_back(account: Account, payment: Payment, attempt: Attempt, result: Result) -> None:
    returned = attempt.but(outcome=Outcome.RETURNED, code=result.code, hard=result.hard, check_at=None)
    payment.replace_attempt(attempt, returned)
    paid = still_paid = payment.paid_by(attempt)
    for refund in payment.refunds:
        if refund.charge_reference == attempt.reference:
            still_paid -= refund.owed
    account.owe_again(payment, still_paid)
    if payment.owed:
        payment.enter(PaymentState.RETURNED)
    payment.round, payment.by_hand = account.payer.round, False
    account.post(payment, EntryKind.RETURNED, paid)
    payment.record(EventType.PAYMENT_RETURNED)
    if not result.hard:
        account.suspend(attempt.default_revision)
    elif account.consent.accepted:
        evidence = Evidence(at=account.now, channel=Channel.BANK_RETURN, note=result.code)
        end_consent(account, ConsentState.REVOKED, evidence)
