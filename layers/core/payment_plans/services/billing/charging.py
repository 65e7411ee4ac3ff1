"""A charge is claim, call, settle. Dying between any two leaves a due row that finishes it."""

from datetime import timedelta
from functools import partial

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.charge import Lookup, Outcome, Result
from payment_plans.domain.accounts.payment import Attempt, Payment
from payment_plans.domain.agreements.customer import Instrument
from payment_plans.domain.collection import billing, settlement
from payment_plans.domain.ids import PayerKey
from payment_plans.domain.scheduling.schedule import Kind
from payment_plans.gateways.port import GatewayUnavailable, RequestRefused
from payment_plans.services import account_store
from payment_plans.services.billing import refunding
from payment_plans.services.gateway_outage import note_outage
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction

SEND_WITHIN = timedelta(seconds=20)
"""A claim older than this is not sent: a stop may have answered since."""
LOOK_FIRST_AFTER = timedelta(hours=20)
"""Short of the 24 hours for which a gateway remembers a key."""
LOOK_BACK = timedelta(days=90)
"""How long before its date a payment is looked for. A restored table can have forgotten a move."""


def bill(session: Session, key: PayerKey) -> None:
    """Create what is due and make at most one attempt. If more is due, the payer stays due."""

    def claim(tx: Transaction) -> tuple[Account, Payment | None]:
        account = account_store.open_account(tx, key)
        billing.run_tasks(account, create=True)
        payment = billing.claim(account)
        account_store.save_account(session, tx, account)
        tx.end_lease(account.payer)
        return account, payment

    account, payment = session.transact(claim)
    if payment is None:
        return
    called = False
    try:
        result = _find(session, account, payment) if _may_be_forgotten(payment) else None
        called = result is None
        result = result or _call(session, payment)
    except GatewayUnavailable as error:
        note_outage(session.merchant_id, error, payment.id)
        if called and not isinstance(error, RequestRefused):
            return  # The outcome is unknown, and the payment is due for a check.
        result = None
    if result:
        settle(session, payment, result)
    else:
        account_store.change_payment(
            session, payment.id, partial(settlement.take_claim_back, claimed=payment)
        )


def check(session: Session, payment_id: str) -> None:
    """Do what is due on a payment that has been to the gateway."""
    payment = session.get(Payment, payment_id)
    if payment.check_at and payment.check_at <= session.app.now():
        ask_gateway(session, payment_id)
    for attempt in payment.attempts:
        if attempt.check_at and attempt.check_at <= session.app.now():
            ask_about_earlier(session, payment_id, attempt)
    refunding.pursue(session, payment_id)
    session.transact(lambda tx: tx.end_lease(tx.get(Payment, payment_id)))


def ask_gateway(session: Session, payment_id: str, *, resend: bool = True) -> bool:
    """Learn where the latest attempt stands. False if the gateway could not say."""
    account, payment = session.read(lambda tx: account_store.open_payment(tx, payment_id))
    if not payment.attempts:  # Its claim was taken back since the caller looked.
        return True
    try:
        result = _find(session, account, payment)
        if result is None and resend:
            result = _resend(session, payment)
    except GatewayUnavailable as error:
        note_outage(session.merchant_id, error, payment_id)
        account_store.change_payment(session, payment_id, settlement.check_later)
        return False
    if result:
        settle(session, payment, result)
    return True


def ask_about_earlier(session: Session, payment_id: str, attempt: Attempt) -> bool:
    """Learn whether a success before the latest attempt was returned. False if the gateway cannot say."""
    customers = (attempt.gateway_customer,) if attempt.gateway_customer else ()
    try:
        found = session.gateway.find(
            Lookup(payment_id, attempt.at, customers, attempt.reference, attempt.sent_at)
        )
    except GatewayUnavailable as error:
        note_outage(session.merchant_id, error, payment_id)
        found = []
    result = next((each for each in found if each.reference == attempt.reference), None)
    change = partial(settlement.settle_earlier, reference=attempt.reference, result=result)
    account_store.change_payment(session, payment_id, change)
    return result is not None


def settle(session: Session, asked: Payment, result: Result) -> None:
    def record(account: Account, payment: Payment) -> None:
        settlement.settle(account, payment, asked.attempts[-1].number, result)
        settlement.check_later(account, payment)

    account_store.change_payment(session, asked.id, record)


def _resend(session: Session, seen: Payment) -> Result | None:
    """The same request under the same key, and only after a commit that checks consent again."""

    def claim_again(tx: Transaction) -> Payment | None:
        account, payment = account_store.open_payment(tx, seen.id)
        again = settlement.never_arrived(account, payment, seen)
        account_store.save_account(session, tx, account)
        return payment if again else None

    payment = session.transact(claim_again)
    return _call(session, payment) if payment else None


def _call(session: Session, payment: Payment) -> Result | None:
    gateway = session.gateway
    if session.app.now() - payment.attempts[-1].sent_at > SEND_WITHIN:
        return None
    return gateway.charge(payment.charge)


def _may_be_forgotten(payment: Payment) -> bool:
    """Whether the gateway could hold a charge that neither the key nor the table remembers.

    A setup fee has no date of its own by which to tell that it is late.
    """
    late = payment.attempts[-1].at - payment.process_at > LOOK_FIRST_AFTER
    return late or len(payment.attempts) > 1 or payment.kind is Kind.SETUP_FEE


def _find(session: Session, account: Account, payment: Payment) -> Result | None:
    used: list[Attempt | Instrument] = [*payment.attempts, *account.customer.instruments]
    customers = sorted({each.gateway_customer for each in used if each.gateway_customer})
    latest, since = payment.attempts[-1], account.payer.created_at
    if payment.kind is not Kind.SETUP_FEE:
        since = max(since, payment.process_at - LOOK_BACK)
    reference = None if latest.outcome is Outcome.UNKNOWN else latest.reference
    lookup = Lookup(payment.id, since, tuple(customers), reference, latest.sent_at)
    return settlement.relevant(payment, session.gateway.find(lookup))
