"""Notices to payers. Each is a delivery like a webhook's, so it is booked and retried the same way."""

from datetime import date

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.payment import Payment, PaymentState
from payment_plans.domain.agreements.consent import Consent, ConsentState
from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.event_types import EventType
from payment_plans.domain.ids import PayerKey
from payment_plans.domain.merchants.merchant import Merchant
from payment_plans.domain.messaging.webhook_delivery import Delivery
from payment_plans.domain.messaging.webhook_endpoint import Event
from payment_plans.services import account_store
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction
from payment_plans.transport.courier import Email, Text
from payment_plans.transport.sender import Reply
from payment_plans.views.notices import notice
from payment_plans.views.people import link_of

NOT_NEEDED = Reply(status=204)


def send(session: Session, delivery: Delivery) -> Reply:
    """The address and the link are read now, so neither is kept with the delivery."""
    event = session.get(Event, delivery.event_id)
    key = PayerKey(str(event.data["payment_plan_id"]), str(event.data["customer_id"]))
    account = session.read(lambda tx: account_store.open_account(tx, key))
    merchant, customer = session.merchant, account.customer
    if delivery.round and _overtaken(session.begin(), account, event):
        return NOT_NEEDED
    subject, text = notice(event, merchant.name, account.plan)
    link = link_of(account.consent, session.viewpoint)
    message = _message(merchant, customer, subject, text, link)
    return session.app.courier.send(merchant.id, message) if message else NOT_NEEDED


def _message(
    merchant: Merchant, customer: Customer, subject: str, text: str, link: str
) -> Email | Text | None:
    if merchant.email_notices and merchant.notice_sender and customer.email:
        body = f"{text}\n\n{link}\n\nThis link is for you alone. Do not pass it on.\n"
        return Email(merchant.notice_sender, customer.email, subject, body)
    if merchant.text_notices and customer.phone:
        return Text(customer.phone, f"{text} {link}")
    return None


def _overtaken(tx: Transaction, account: Account, event: Event) -> bool:
    """A notice that is hours or days late may ask for something that is already done."""
    subject = str(event.data["id"])
    if event.type is EventType.CONSENT_REQUESTED:
        return tx.get(Consent, f"{account.plan.id}/{subject}").state is not ConsentState.PENDING
    if event.type is EventType.PAYMENT_UPCOMING:
        past = date.fromisoformat(str(event.data["date"])) < account.plan.terms.today(tx.now)
        return past or account.payer.progress.paused
    return tx.get(Payment, subject).state in (PaymentState.SUCCEEDED, PaymentState.CANCELED)
