"""Mails staff their links: one message from each merchant that the address works for."""

from payment_plans.domain.merchants.merchant import Merchant
from payment_plans.domain.merchants.sign_in import (
    INVITATION_DAYS,
    INVITATION_LASTS,
    LINK_LASTS,
    LINK_MINUTES,
    SignInRequests,
)
from payment_plans.domain.merchants.staff import Member
from payment_plans.log import logger
from payment_plans.services.access import sign_in_links, staff
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction
from payment_plans.transport.courier import Email
from payment_plans.views import notice_email
from payment_plans.views.notices import Notice, one_line


def send(session: Session, requests_id: str) -> bool:
    """False asks the queue for another try. After a crash a link may go twice, which does no harm."""
    app, asked = session.app, session.begin().find(SignInRequests, requests_id)
    if asked is None or not asked.unsent or app.real_now() >= asked.expires_at:
        return True
    left = tuple(one for one in asked.unsent if not _send(Session(app, one), asked))

    def note(tx: Transaction) -> None:
        row = tx.get(SignInRequests, requests_id)
        if row.version == asked.version:  # A newer request has a hint of its own.
            row.unsent = left

    session.transact(note)
    return not left


def _send(session: Session, asked: SignInRequests) -> bool:
    """False if it is worth trying again."""
    members = staff.of(session.begin()).members
    member = next((one for one in members if staff.address_hash(one.email) == asked.address), None)
    if member is None:
        return True
    lasts = INVITATION_LASTS if asked.invitation else LINK_LASTS
    link = session.transact(lambda tx: sign_in_links.mint(session, tx, member, lasts, asked.page))
    reply = session.app.courier.send(session.merchant_id, _email(session.merchant, member, asked, link.url))
    if reply.error:
        facts = {"merchant_id": session.merchant_id, "topic": sign_in_links.TOPIC, "reason": reply.error}
        logger.warning("Notice refused" if reply.refused else "Sign-in link not sent", extra=facts)
    return not reply.error or reply.refused or reply.final


def _email(merchant: Merchant, member: Member, asked: SignInRequests, url: str) -> Email:
    name = one_line(merchant.name)
    if asked.invitation:
        notice = Notice(
            f"Your invitation to {name}",
            f"{name} has given you access to its payment plans, with the role {member.role}. "
            f"This link signs you in. It works once, within {INVITATION_DAYS} days.",
            button="Open the console",
        )
    else:
        notice = Notice(
            f"Sign in to {name}",
            f"This link signs you in to the payment plans of {name}. It works once, within "
            f"{LINK_MINUTES} minutes. If you did not ask for it, you need do nothing.",
            button="Sign in",
        )
    return Email(
        # While SES is in its own sandbox, it mails only verified addresses, and those can also send.
        sender=merchant.notice_sender or member.email,
        to=member.email,
        subject=notice.subject,
        body=notice_email.plain(notice, url),
        topic=sign_in_links.TOPIC,
        html=notice_email.html(notice, url, name),
        sender_name=name,
    )
