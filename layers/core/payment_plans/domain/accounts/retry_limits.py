"""Holds attempts to the rules of their scheme."""

from datetime import datetime, timedelta

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.charge import Outcome
from payment_plans.domain.accounts.payment import Payment
from payment_plans.domain.agreements.customer import CardTry
from payment_plans.domain.agreements.payer import Debited
from payment_plans.domain.agreements.schemes import CARD, WAIT_CODES, scheme_of
from payment_plans.domain.ids import bare
from payment_plans.domain.scheduling.schedule import Origin
from payment_plans.domain.scheduling.terms import InstrumentType

SECOND = timedelta(seconds=1)
DEBTS_REMEMBERED = 60


def needs_approval(account: Account, payment: Payment, at: datetime | None = None) -> bool:
    """Whether a further bank debit of this debt would pass its scheme's count, age or identical amount."""
    scheme, instrument, approval = account.scheme, account.instrument, payment.approval
    if instrument is None or not scheme.identical_retries:
        return False
    if approval and all(a.outcome is Outcome.NOT_SENT for a in payment.attempts[approval.after_attempts :]):
        return False  # It allows one debit.
    if payment.offered:
        return _covers_a_failed_debit(account, payment, instrument.token)
    so_far = _debited(payment, instrument.token)
    return so_far is not None and (
        so_far.amount_cents != payment.debt.cents
        or (scheme.most_debits is not None and so_far.count >= scheme.most_debits)
        or (scheme.oldest is not None and (at or account.now) > so_far.first_at + scheme.oldest)
    )


def keeps_its_amount(payment: Payment) -> bool:
    """Whether it has failed on a scheme that allows another debit only for the identical amount."""
    failed = (a for a in payment.attempts if a.outcome in (Outcome.DECLINED, Outcome.RETURNED))
    return any(scheme_of(a.instrument_type, a.us_bank, payment.currency).identical_retries for a in failed)


def remember_debits(account: Account, payment: Payment) -> None:
    """Its debt gets a new date, under another payment."""
    token = (
        payment.attempts[-1].token if keeps_its_amount(payment) else payment.debited and payment.debited.token
    )
    if token and account.plan.terms.bounded and (so_far := _debited(payment, token)):
        account.payer.debited = (*account.payer.debited, so_far)[-DEBTS_REMEMBERED:]


def recall_debits(account: Account, payment: Payment) -> None:
    """For a new payment that takes up such a debt. One of another amount is a new debt."""
    remembered = list(account.payer.debited)
    payment.debited = next((each for each in remembered if each.amount_cents == payment.debt.cents), None)
    if payment.debited:
        remembered.remove(payment.debited)
        account.payer.debited = tuple(remembered)


def room_at(account: Account, payment: Payment) -> datetime | None:
    """When the card may next be tried for this payment, if not now."""
    card, now = account.instrument if account.customer.card_tries else None, account.now
    if card is None:
        return None
    tries = [each for each in account.customer.card_tries if each.token == card.token]
    retry = _is_retry(account, payment, card.token)
    waits = [each.wait_until for each in tries if each.wait_until and retry]
    for cap in account.scheme.caps:
        counted = (t for t in tries if (retry and t.retry if cap.of_retries else t.declined is not False))
        times = sorted(now if each.declined is None else each.at for each in counted)
        if len(times) >= cap.most:
            waits.append(times[-cap.most] + cap.window + SECOND)
    return max((at for at in waits if at > now), default=None)


def note_claim(account: Account, payment: Payment) -> None:
    """Counted as it is claimed, so that two plans cannot both take the last place.

    A first attempt on a card that is in no trouble is counted only if it fails, which spares it a write.
    """
    attempt = payment.attempts[-1]
    if attempt.instrument_type is InstrumentType.CARD:
        tries, retry = _recent(account), _is_retry(account, payment, attempt.token)
        if retry or any(each.token == attempt.token and each.declined is not False for each in tries):
            claimed = CardTry(token=attempt.token, payment=_name(payment), at=account.now, retry=retry)
            account.customer.card_tries = (*tries, claimed)


def note_outcome(account: Account, payment: Payment, outcome: Outcome, advice: str | None = None) -> None:
    """Of the payment's latest attempt."""
    attempt, tries = payment.attempts[-1], _recent(account)
    claimed = next((t for t in tries if t.payment == _name(payment) and t.declined is None), None)
    declined = outcome is Outcome.DECLINED and attempt.instrument_type is InstrumentType.CARD
    if claimed or declined:
        wait = WAIT_CODES.get(advice or "")
        known = (claimed or CardTry(token=attempt.token, payment=_name(payment), at=account.now)).but(
            at=account.now, declined=declined, wait_until=account.now + wait if wait else None
        )
        counts = outcome is not Outcome.NOT_SENT and (declined or known.retry)
        account.customer.card_tries = (*(t for t in tries if t is not claimed), *[known] * counts)


def _recent(account: Account) -> list[CardTry]:
    def matters(each: CardTry) -> bool:
        windows = (cap.window for cap in CARD.caps if (each.retry if cap.of_retries else each.declined))
        until = max((each.at + window for window in windows), default=each.at)
        return each.declined is None or account.now <= max(until, each.wait_until or until)

    return list(filter(matters, account.customer.card_tries))


def _is_retry(account: Account, payment: Payment, token: str) -> bool:
    """A declined debt can also come back in another payment: doubled, moved to the end, or as an extra."""
    if any(a.token == token and a.outcome is Outcome.DECLINED for a in payment.attempts):
        return True
    failing = account.payer.declines or any(t.token == token and t.declined for t in _recent(account))
    return bool(failing and (payment.origin is Origin.DEFERRED or payment.carried.cents))


def _covers_a_failed_debit(account: Account, extra: Payment, token: str) -> bool:
    """An extra charge that reaches past the dates to come would debit such a debt again."""
    if not any(_debited(payment, token) for payment in account.waiting) or not account.plan.terms.bounded:
        return False
    return account.booked_schedule.unbilled(account.outlook) < (0 if extra.credited else extra.own.principal)


def _name(payment: Payment) -> str:
    return f"{bare(payment.payer_key.plan_id)}{payment.sequence}"


def _debited(payment: Payment, token: str) -> Debited | None:
    """The debits of this debt from one bank account that failed since any that was kept."""
    so_far = payment.debited if payment.debited and payment.debited.token == token else None
    for attempt in payment.attempts:
        if attempt.outcome is Outcome.SUCCEEDED:
            so_far = None
        elif attempt.token == token and attempt.outcome in (Outcome.DECLINED, Outcome.RETURNED):
            count, first_at = (so_far.count, so_far.first_at) if so_far else (0, attempt.at)
            so_far = Debited(
                token=token, amount_cents=attempt.amount_cents, count=count + 1, first_at=first_at
            )
    return so_far
