"""Mails a customer the link to their own page. It is a notice that concerns no one plan."""

from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.agreements.portal_link import LIFETIME
from payment_plans.domain.messaging.webhook_delivery import Delivery
from payment_plans.domain.messaging.webhook_endpoint import Event
from payment_plans.domain.topics import Topic
from payment_plans.services.messaging import letters
from payment_plans.services.payers import portal_links
from payment_plans.services.session import Session
from payment_plans.transport.sender import Reply
from payment_plans.views.notices import Notice, one_line

NO_ADDRESS = Reply(error="Email notices are off, or the customer has no address that takes them.", final=True)


def send(session: Session, delivery: Delivery) -> Reply:
    merchant = session.merchant
    customer = session.get(Customer, str(session.get(Event, delivery.event_id).data["customer_id"]))
    if customer.erased_at:
        return Reply(status=204)
    if not portal_links.can_mail(merchant, customer):
        return NO_ADDRESS
    notice = _words(one_line(merchant.name))
    url = portal_links.mint_for_mail(session, customer).url(session.viewpoint)
    email = letters.email(
        merchant, customer, delivery, Topic.PORTAL_LINK, notice, url, session.viewpoint.base_url
    )
    return session.app.courier.send(merchant.id, email)


def _words(merchant: str) -> Notice:
    return Notice(
        f"Your plans with {merchant}",
        f"This link shows all your plans, payment methods and receipts with {merchant}. "
        f"It works for {LIFETIME.days} days. If you did not ask for it, you need do nothing.",
        button="See your plans",
    )
