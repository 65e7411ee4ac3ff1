"""What a payer can do from their link. Whatever they were shown is checked again as it is committed.

A step that can lead to a charge is a function that can also be rehearsed. Its `shown_cents` is what the page
said would be charged at once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

from payment_plans.domain.accounts import enrolment, permission
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.payment import Payment, PaymentState, Resolution
from payment_plans.domain.agreements.consent import Channel, ConsentState, Evidence
from payment_plans.domain.agreements.customer import Instrument
from payment_plans.domain.agreements.plan_states import PlanState
from payment_plans.domain.changes import extra_payments
from payment_plans.domain.collection import payment_actions
from payment_plans.domain.errors import Conflict, Invalid, Sentence
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.forms.queries import PaymentQuery
from payment_plans.services import lists
from payment_plans.services.aliases import digest
from payment_plans.services.payers import plan_instruments
from payment_plans.services.self_service import new_methods, payer_links
from payment_plans.services.self_service.payer_links import Claim, Step
from payment_plans.services.self_service.purposes import Purpose
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction

MAX_USER_AGENT = 1000
PAY_OFF_TRIES, PAY_OFF_WINDOW = 3, timedelta(days=30)
"""Card networks cap the attempts that may follow a decline."""
_AMOUNT_CHANGED = Sentence("The amount changed while this page was open. Please look again.")
_STOPPED = (PaymentState.FAILED, PaymentState.RETURNED)
_RETRIED = (PaymentState.RETRYING, *_STOPPED)
_OPEN = (PaymentState.SCHEDULED, PaymentState.REQUIRES_APPROVAL, PaymentState.RETRYING)
_KINDS = {
    InstrumentType.CARD: Sentence("This plan is paid by a card; please choose one."),
    InstrumentType.BANK_DEBIT: Sentence("This plan is paid by a bank account; please choose one."),
}


@dataclass(frozen=True)
class Browser:
    ip_address: str | None
    user_agent: str | None
    language: str | None = None

    def evidence(self, account: Account) -> Evidence:
        agent = self.user_agent and self.user_agent[:MAX_USER_AGENT]
        return Evidence(
            at=account.now,
            channel=Channel.PAYER_PAGE,
            ip_address=self.ip_address,
            user_agent=agent,
            language=self.language,
        )


def accept(
    session: Session,
    link: str,
    browser: Browser,
    revision: int,
    limit_cents: int | None,
    *,
    automatic: bool | None = None,
    shown_authorization: int | None = None,
    shown_cents: int | None = None,
    shown_agreement: str | None = None,
) -> Account:
    """`automatic`, or any `limit_cents`, allows this plan's terms without asking.

    `shown_authorization` is the version of the customer's debit authorization that the page showed beside it.
    `shown_agreement` is the `agreement_mark` of the text that it showed.
    """
    automatic = True if limit_cents is not None else automatic
    step = accepting(session, browser, revision, automatic, shown_authorization, shown_agreement)
    return payer_links.change(session, link, step, shown_cents=shown_cents)


def accepting(
    session: Session,
    browser: Browser,
    revision: int,
    automatic: bool | None,
    shown_authorization: int | None,
    shown_agreement: str | None = None,
) -> Step[Account]:
    def agree(tx: Transaction, account: Account) -> Account:
        text = session.merchant.agreement_for(account.plan)
        if account.plan.revision != revision or shown_agreement not in (None, agreement_mark(text)):
            raise Conflict("The terms changed while this page was open. Please read them again.")
        if automatic is not None:
            account.consent.authorize(automatic, overrides=_overridden(account, shown_authorization))
        enrolment.accept(account, browser.evidence(account), text)
        plan_instruments.put_to_use(session, tx, account)
        return account

    return agree


def agreement_mark(text: str | None) -> str:
    return digest(text)[:16] if text else ""


def end(session: Session, link: str, browser: Browser, state: ConsentState) -> None:
    """Decline or revoke."""
    payer_links.change(
        session, link, lambda tx, account: enrolment.end_consent(account, state, browser.evidence(account))
    )


def set_limit(
    session: Session,
    link: str,
    limit_cents: int,
    currency: str,
    shown_authorization: int | None = None,
    shown_cents: int | None = None,
) -> None:
    """For this plan alone."""
    step = limiting(limit_cents, currency, shown_authorization)
    payer_links.change(session, link, step, shown_cents=shown_cents)


def limiting(limit_cents: int, currency: str, shown_authorization: int | None) -> Step[None]:
    def allow(tx: Transaction, account: Account) -> None:
        require_agreed(account)
        if currency != account.plan.terms.currency:
            raise Conflict("The plan's currency changed while this page was open. Please look again.")
        account.consent.authorize(True, limit_cents, _overridden(account, shown_authorization))

    return allow


def withdraw_limit(session: Session, link: str) -> None:
    def withdraw(tx: Transaction, account: Account) -> None:
        require_agreed(account)
        account.consent.authorize(False)

    payer_links.change(session, link, withdraw)


def approve(
    session: Session, link: str, sequence: int, amount_cents: int, shown_cents: int | None = None
) -> None:
    payer_links.change(session, link, approving(sequence, amount_cents), shown_cents=shown_cents)


def approving(sequence: int, amount_cents: int) -> Step[None]:
    def allow(tx: Transaction, account: Account) -> None:
        payment = _as_shown(account, sequence, amount_cents, PaymentState.REQUIRES_APPROVAL, *_STOPPED)
        payment_actions.approve(account, payment)

    return allow


def retry_now(
    session: Session, link: str, sequence: int, amount_cents: int, shown_cents: int | None = None
) -> None:
    """The schemes' caps keep a link from being used to try a card without end."""
    payer_links.change(session, link, retrying(sequence, amount_cents), shown_cents=shown_cents)


def retrying(sequence: int, amount_cents: int) -> Step[None]:
    def bring_forward(tx: Transaction, account: Account) -> None:
        payment = _as_shown(account, sequence, amount_cents, *_RETRIED)
        payment_actions.retry(account, payment)
        if permission.lacking_authority(account, payment, amount_cents):  # Their own request approves it.
            payment_actions.note_approval(account, payment)

    return bring_forward


def confirming(
    sequence: int, amount_cents: int, return_url: Callable[[Account, Payment], str]
) -> Step[Claim]:
    def claim(tx: Transaction, account: Account) -> Claim:
        payment = _as_shown(account, sequence, amount_cents, *_OPEN)
        payment_actions.authenticate(account, payment, return_url(account, payment))
        return Claim(account, payment)

    return claim


def pay_off(session: Session, link: str, amount_cents: int) -> None:
    def charge(tx: Transaction, account: Account) -> None:
        if not account.plan.terms.bounded or extra_payments.payable(account) != amount_cents:
            raise Conflict(_AMOUNT_CHANGED)
        if _recently_dropped(session, account) >= PAY_OFF_TRIES:
            raise Conflict(
                Sentence(
                    "Paying early has failed {times} times in {days} days, so it cannot "
                    "be tried again yet. Your plan goes on as before.",
                    times=PAY_OFF_TRIES,
                    days=PAY_OFF_WINDOW.days,
                )
            )
        extra_payments.charge(
            account, session.app.random.choice(extra_payments.SEQUENCES), amount_cents, approved=True
        )

    payer_links.change(session, link, charge, refusable=True)


def start_setup(session: Session, link: str, return_url: str, shown_cents: int | None = None) -> str | None:
    """The gateway's page for a new instrument, if it has one."""
    account = _open_account(session, link)
    terms, purpose = account.plan.terms, Purpose.for_plan(account, shown_cents or 0)
    return new_methods.start_setup(
        session, account.customer, terms.currency, terms.payment_method, return_url, purpose
    )


def finish_setup(session: Session, link: str, setup_id: str, shown_cents: int | None = None) -> None:
    """It changes nothing if the gateway's event, or an earlier visit, has put the instrument to use."""
    customer = _open_account(session, link).customer
    if new_methods.is_used(session.begin(), setup_id):
        return
    new = new_methods.inspected(session, session.gateway.finish_setup(setup_id, customer.id))

    def finish(tx: Transaction, account: Account) -> None:
        if not new_methods.is_used(tx, setup_id):
            replacing(session, new)(tx, account)
            new_methods.note_finished(tx, setup_id, new_methods.keep(account.customer, new), used=True)

    payer_links.change(session, link, finish, shown_cents=shown_cents)


def taking_up(session: Session, instrument_id: str) -> Step[None]:
    """For the one that they entered for this plan, and that was only kept on file."""

    def use(tx: Transaction, account: Account) -> None:
        instrument = account.customer.usable(account.consent.unconfirmed_instrument_id)
        if instrument is None or instrument.id != instrument_id:
            raise Conflict("That payment method is no longer waiting for you.")
        replacing(session, instrument)(tx, account)

    return use


def replace_instrument(session: Session, link: str, token: str, shown_cents: int | None = None) -> None:
    """For this plan alone, in place of any that the merchant chose for it."""
    step = replacing(session, new_methods.inspected(session, token))
    payer_links.change(session, link, step, shown_cents=shown_cents)


def replacing(session: Session, new: Instrument) -> Step[None]:
    def replace(tx: Transaction, account: Account) -> None:
        _require_open(account)
        if (kind := account.plan.terms.payment_method) and kind is not new.type:
            raise Invalid("token", _KINDS[kind])
        plan_instruments.choose(session, tx, account, new_methods.keep(account.customer, new).id)

    return replace


def require_agreed(account: Account) -> None:
    _require_open(account)
    if not account.consent.accepted:
        raise Conflict("Please accept the plan first.")


def _overridden(account: Account, shown_authorization: int | None) -> int | None:
    allowed = account.customer.authorization
    return shown_authorization if allowed and allowed.version == shown_authorization else None


def _recently_dropped(session: Session, account: Account) -> int:
    query = PaymentQuery(payment_plan_id=account.plan.id, customer_id=account.customer.id, limit=100)
    dropped = (p for p in lists.payments(session, query).items if p.resolution is Resolution.DROPPED)
    return sum(account.now - payment.process_at < PAY_OFF_WINDOW for payment in dropped)


def _open_account(session: Session, link: str) -> Account:
    account = payer_links.live_account(payer_links.look(session, link))
    _require_open(account)
    return account


def _require_open(account: Account) -> None:
    if account.plan.state is PlanState.CLOSED:
        raise Conflict("This plan is over, so nothing can be changed here.")


def _as_shown(account: Account, sequence: int, amount_cents: int, *states: PaymentState) -> Payment:
    payment = account.payments.get(sequence)
    if payment is None or payment.state not in states:
        raise Conflict("That payment is no longer waiting for you.")
    if permission.next_amount(account, payment) != amount_cents:
        raise Conflict(_AMOUNT_CHANGED)
    if account.instrument is None:
        raise Conflict("Please add a payment method first.")
    return payment
