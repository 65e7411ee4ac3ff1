"""Gives the attempt that is at the gateway its outcome, and hands any other answer to `later_changes`."""

from datetime import datetime, timedelta

from payment_plans.domain.accounts import retry_limits
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.attempt import Attempt
from payment_plans.domain.accounts.charge import CANCELED, NO_TRACE, Outcome, Remedy, Result
from payment_plans.domain.accounts.journal import EntryKind
from payment_plans.domain.accounts.payment import MAX_ATTEMPTS, Payment, PaymentState, Resolution, Review
from payment_plans.domain.collection import billing, declines, later_changes
from payment_plans.domain.collection.billing import LONGEST_WAIT as LONGEST_WAIT
from payment_plans.domain.errors import Conflict
from payment_plans.domain.event_types import EventType

GIVE_UP_AFTER = timedelta(hours=25)
"""A request that failed on its way may still land. After this long, it will not."""
SHORTEST_WAIT = timedelta(minutes=1)
TIME_TO_AUTHENTICATE = timedelta(hours=1)
TIME_TO_CONFIRM = timedelta(days=7)
"""For how long a gateway that gives no answer is asked about an outcome that a person has settled."""


def relevant(payment: Payment, found: list[Result]) -> Result | None:
    """Among all that the gateway holds for a payment, the one that decides its latest attempt.

    Money that moved under another attempt number wins: a restored table has forgotten it.
    """
    latest, last = payment.attempts[-1], len(payment.attempts) - 1
    own = [result for result in found if _place(payment, result) == last]
    forgotten = [result for result in found if _place(payment, result) is None and _moves_money(result)]
    every = sorted(own + forgotten * (latest.outcome is Outcome.UNKNOWN), key=lambda r: not _moves_money(r))
    return next(iter(every), None)


def answers(payment: Payment, index: int, found: list[Result]) -> bool:
    if payment.attempts[index].unsettled:
        return relevant(payment, found) is not None
    return any(_place(payment, result) == index for result in found)


def earlier_news(payment: Payment, found: list[Result]) -> bool:
    """Whether an attempt before the latest stands otherwise than is recorded, in a way that bears on it."""
    for result in found:
        index = _place(payment, result)
        if index is not None and index < len(payment.attempts) - 1:
            attempt = payment.attempts[index]
            held = result.amount_cents if result.outcome is Outcome.PENDING else result.held_cents
            sent_after_all = attempt.outcome is Outcome.NOT_SENT and result.code != CANCELED
            if (held != attempt.held_cents or sent_after_all) and not result.awaits_payer:
                return True
    return False


def follow(account: Account, payment: Payment, seen: Payment, found: list[Result]) -> None:
    """`seen` is the payment from before the gateway was asked. If it has changed, `found` may be older."""
    if not (payment.attempts and seen.attempts):
        return
    current = _record_of(payment) == _record_of(seen)
    latest = relevant(seen, found) if seen.attempts[-1].unsettled else None
    if latest and payment.attempts[-1].unsettled:
        settle(account, payment, seen.attempts[-1].number, latest)
        found = [result for result in found if result is not latest]
    for result in found:
        index = _place(payment, result)
        if index is None and current and _moves_money(result):
            index = _adopt(account, payment, result)
        if index is None or payment.attempts[index].unsettled:
            continue
        if current:
            later_changes.follow(account, payment, index, result)
        else:
            payment.check(index, account.now)


def settle(account: Account, payment: Payment, number: int, result: Result) -> None:
    """`number` is the attempt that was asked about. It only moves forward here, so an old answer is inert."""
    if not payment.attempts or payment.attempts[-1].number != number:
        return
    attempt, last = payment.attempts[-1], len(payment.attempts) - 1
    if attempt.unsettled:
        _give_outcome(account, payment, result)
    forward = attempt.unsettled or result.outcome is Outcome.RETURNED
    if payment.attempts[-1].outcome is Outcome.SUCCEEDED and forward:
        later_changes.follow(account, payment, last, result)


def to_cancel(account: Account, payment: Payment) -> bool:
    attempt = payment.attempts[-1]
    abandoned = attempt.action_url is not None and account.now >= attempt.at + TIME_TO_AUTHENTICATE
    return attempt.cancelable and (attempt.cancel_asked or abandoned)


def check_later(account: Account, payment: Payment) -> None:
    """Nothing was learnt. The wait grows with the attempt's age, to spare a gateway in trouble."""
    if payment.check_at and payment.check_at <= account.now:
        attempt = payment.attempts[-1]
        wait = min(max(account.now - attempt.at, billing.FIRST_CHECK), LONGEST_WAIT)
        payment.check_at = account.now + (billing.FIRST_CHECK if to_cancel(account, payment) else wait)


def no_answer(account: Account, payment: Payment, index: int, *, asked: bool) -> None:
    """If the gateway could be `asked`, it has no trace of the attempt."""
    if index >= len(payment.attempts):
        return
    attempt = payment.attempts[index]
    if attempt.settled_by_hand and asked:
        result = Result(attempt.number, Outcome.DECLINED, attempt.amount_cents, code=NO_TRACE)
        later_changes.follow(account, payment, index, result)
    elif attempt.settled_by_hand and account.now >= attempt.settled_by_hand + TIME_TO_CONFIRM:
        payment.check(index, None)
    elif index == len(payment.attempts) - 1:
        check_later(account, payment)
    elif attempt.check_at and attempt.check_at <= account.now:
        payment.check(index, account.now + LONGEST_WAIT)
    overdue = attempt.outcome is Outcome.UNKNOWN and account.now - attempt.at >= GIVE_UP_AFTER
    if overdue and not attempt.in_doubt:
        payment.change_attempt(index, in_doubt=True)
        payment.record(EventType.PAYMENT_UPDATED)


def settle_by_hand(account: Account, payment: Payment, charged: bool) -> None:
    """A person has looked at the gateway's books. Should they be wrong, those books still win."""
    if payment.review is not Review.UNKNOWN_OUTCOME:
        raise Conflict("Only a payment whose outcome has stayed unknown for 25 hours is settled by hand.")
    attempt = payment.attempts[-1]
    if charged:
        _give_outcome(account, payment, Result(attempt.number, Outcome.SUCCEEDED, attempt.amount_cents))
    else:
        _never_sent(account, payment)
        payment.record(EventType.PAYMENT_UPDATED)
    payment.amend_attempt(settled_by_hand=account.now)
    payment.check_at = max(account.now, attempt.sent_at + GIVE_UP_AFTER)


def never_arrived(account: Account, payment: Payment, seen: Payment) -> bool:
    """The gateway has no trace of the attempt as it stood in `seen`. True if it must be resent."""
    if _record_of(payment) != _record_of(seen) or not payment.check_at or payment.check_at > account.now:
        return False
    attempt = payment.attempts[-1]
    check_later(account, payment)
    if billing.may_resend(account, payment):
        payment.amend_attempt(resent_at=account.now)
        return True
    if attempt.outcome is Outcome.UNKNOWN and account.now - attempt.sent_at >= GIVE_UP_AFTER:
        _never_sent(account, payment)
    return False


def take_claim_back(account: Account, payment: Payment, claimed: Payment) -> None:
    """The attempt in `claimed` certainly had no effect, so the payment is open again, as if untried.

    If recovery has touched the attempt meanwhile, it may have been sent, and it stands.
    """
    if (payment.attempts[-1:], payment.put_off) != (claimed.attempts[-1:], claimed.put_off):
        return
    wait = min(SHORTEST_WAIT * 2 ** min(payment.put_off, 10), LONGEST_WAIT)
    retry_limits.note_outcome(account, payment, Outcome.NOT_SENT)
    payment.attempts, payment.refused, payment.check_at = payment.attempts[:-1], payment.attempts[-1], None
    if payment.attempts:
        payment.check(len(payment.attempts) - 1, payment.attempts[-1].check_at)
    payment.put_off += 1
    payment.enter(PaymentState.RETRYING if payment.tried else PaymentState.SCHEDULED, account.now + wait)


def stand_down(account: Account, payment: Payment, claimed: Payment, found: list[Result]) -> None:
    """The claim was not sent, as `found` shows `earlier_news`."""
    take_claim_back(account, payment, claimed)
    follow(account, payment, claimed.model_copy(update={"attempts": claimed.attempts[:-1]}), found)


def _give_outcome(account: Account, payment: Payment, result: Result) -> None:
    attempt, pending = payment.attempts[-1], result.outcome is Outcome.PENDING
    payment.put_off, payment.check_at = 0, result.check_at
    payment.amend_attempt(
        number=result.attempt,
        amount_cents=result.amount_cents,
        reference=result.reference,
        outcome=Outcome.SUCCEEDED if result.outcome is Outcome.RETURNED else result.outcome,
        collect_on=result.collect_on or attempt.collect_on,
        cancelable=pending and result.cancelable,
        action_url=result.action_url if pending else None,
    )
    if pending:
        payment.check_at = _ahead(account, result.check_at or account.now + LONGEST_WAIT)
        if result.action_url and result.cancelable:
            payment.check_at = min(payment.check_at, _ahead(account, attempt.at + TIME_TO_AUTHENTICATE))
        if to_cancel(account, payment):
            payment.check_at = min(payment.check_at, account.now + billing.FIRST_CHECK)
    elif result.code == CANCELED and (attempt.cancel_asked or attempt.action_url):
        # A payer who walked away from their bank's page is not charged behind their back.
        payment.amend_attempt(code=CANCELED, remedy=Remedy.AUTHENTICATION if attempt.action_url else None)
        _never_sent(account, payment, None if attempt.action_url else billing.FIRST_CHECK)
    else:
        payment.overtaken = False
        retry_limits.note_outcome(account, payment, result.outcome, result.advice)
        if result.outcome is Outcome.DECLINED:
            payment.amend_attempt(code=result.code, hard=result.hard, remedy=result.remedy)
            declines.decline(account, payment)
        else:
            _succeed(account, payment, lifts=result.outcome is Outcome.SUCCEEDED)


def _never_sent(account: Account, payment: Payment, wait: timedelta | None = None) -> None:
    payment.amend_attempt(outcome=Outcome.NOT_SENT)
    retry_limits.note_outcome(account, payment, Outcome.NOT_SENT)
    payment.check_at = None
    at = account.now + wait if wait else account.now if payment.tried else None
    payment.enter(PaymentState.RETRYING if payment.tried else PaymentState.SCHEDULED, at)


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


def _adopt(account: Account, payment: Payment, result: Result) -> int | None:
    """A charge of which the table knows nothing, as after a restore."""
    latest = payment.attempts[-1]
    if latest.unsettled or result.reference is None or len(payment.attempts) >= MAX_ATTEMPTS:
        return None
    same = latest.model_dump(
        include={"instrument_id", "token", "instrument_type", "us_bank", "gateway_customer"}
    )
    payment.add_attempt(
        Attempt(
            number=result.attempt,
            at=account.now,
            amount_cents=result.amount_cents,
            outcome=Outcome.NOT_SENT,
            reference=result.reference,
            **same,
        )
    )
    return len(payment.attempts) - 1


def _ahead(account: Account, at: datetime) -> datetime:
    return at if at > account.now else account.now + billing.FIRST_CHECK


def _place(payment: Payment, result: Result) -> int | None:
    """Which attempt it is about: by the gateway's reference, or by number until that is known."""
    places = list(enumerate(payment.attempts))[::-1]
    by_reference = (n for n, each in places if result.reference and each.reference == result.reference)
    by_number = (
        n for n, a in places if a.number == result.attempt and None in (a.reference, result.reference)
    )
    return next(by_reference, next(by_number, None))


def _moves_money(result: Result) -> bool:
    return result.outcome is not Outcome.DECLINED


def _record_of(payment: Payment) -> list[Attempt]:
    return [attempt.but(check_at=None) for attempt in payment.attempts]
