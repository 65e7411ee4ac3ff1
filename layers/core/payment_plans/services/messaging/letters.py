"""Puts a notice into an email from its merchant."""

from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.merchants.merchant import Merchant
from payment_plans.domain.messaging.webhook_delivery import Delivery
from payment_plans.transport.courier import Email, Tags
from payment_plans.views import notice_email
from payment_plans.views.face import Face
from payment_plans.views.notices import Notice, one_line


def email(
    merchant: Merchant,
    customer: Customer,
    delivery: Delivery,
    topic: str,
    notice: Notice,
    link: str,
    base_url: str,
) -> Email:
    name, face = one_line(merchant.name), Face.of(merchant, base_url)
    return Email(
        sender=merchant.notice_sender or "",
        to=customer.email or "",
        subject=notice.subject,
        body=notice_email.plain(notice, link, face=face),
        topic=topic,
        html=notice_email.html(notice, link, name, face=face),
        sender_name=name,
        reply_to=merchant.support_email or merchant.notice_sender,
        tags=Tags(merchant.id, delivery.id, delivery.replays),
    )
