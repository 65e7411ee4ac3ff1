"""Mails a customer the link to their own page. It is a notice that concerns no one plan."""

from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.agreements.portal_link import LIFETIME
from payment_plans.domain.messaging.webhook_delivery import Delivery
from payment_plans.domain.messaging.webhook_endpoint import Event
from payment_plans.domain.topics import Topic
from payment_plans.languages import tags
from payment_plans.languages.speech import _, speaking
from payment_plans.services.messaging import letters
from payment_plans.services.payers import portal_links
from payment_plans.services.session import Session
from payment_plans.transport.sender import Reply
from payment_plans.views.notices import Notice, one_line

NO_ADDRESS = Reply(error="Email notices are off, or the customer has no address that takes them.", final=True)


def send(session: Session, delivery: Delivery) -> Reply:
    merchant = session.merchant
    data = session.get(Event, delivery.event_id).data
    customer = session.get(Customer, str(data["customer_id"]))
    if customer.erased_at:
        return Reply(status=204)
    if not portal_links.can_mail(merchant, customer):
        return NO_ADDRESS
    url = portal_links.mint_for_mail(session, customer).url(session.viewpoint)
    with speaking(tags.choose(merchant.languages, customer.locale, str(data.get("language") or ""))):
        notice, base_url = _words(one_line(merchant.name)), session.viewpoint.base_url
        email = letters.email(merchant, customer, delivery, Topic.PORTAL_LINK, notice, url, base_url)
    return session.app.courier.send(merchant.id, email)


def _words(merchant: str) -> Notice:
    text = _(
        "This link shows all your plans, payment methods and receipts with {merchant}. "
        "It works for {days} days. If you did not ask for it, you need do nothing.",
        merchant=merchant,
        days=LIFETIME.days,
    )
    return Notice(_("Your plans with {merchant}", merchant=merchant), text, _("See your plans"))
