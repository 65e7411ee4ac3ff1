"""Mails a merchant their overview. It names no customer, so an erasure need not reach it."""

from datetime import timedelta

from payment_plans.domain.merchants.merchant import Merchant
from payment_plans.domain.merchants.overview import DAYS_AHEAD, SUMMARY, Concern, Figures
from payment_plans.domain.money import format_amount
from payment_plans.log import logger
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction
from payment_plans.transport.courier import Email
from payment_plans.views import notice_email
from payment_plans.views.notices import Notice, one_line
from payment_plans.views.phrases import CONCERNS, day

TOPIC = "daily_summary"
MOST_TRIES = 8
BETWEEN_TRIES = timedelta(minutes=30)
_FOOTER = "To stop this email, clear the daily summary's address in the settings."


def send(session: Session) -> None:
    """Its next try is booked before it is sent, so a hint that comes twice sends it once."""

    def claim(tx: Transaction) -> Figures | None:
        summary = tx.find(*SUMMARY)
        if summary and summary.due_at and summary.due_at <= tx.now:
            summary.tries += 1
            summary.due_at = tx.now + BETWEEN_TRIES if summary.tries < MOST_TRIES else None
            return summary.figures
        if summary:
            tx.end_lease(summary)
        return None

    def finish(tx: Transaction) -> None:
        summary = tx.get(*SUMMARY)
        if summary.figures == figures:
            summary.due_at = None

    figures = session.transact(claim)
    if figures and _send(session, figures):
        session.transact(finish)


def _send(session: Session, figures: Figures) -> bool:
    """False if it is worth trying again."""
    merchant = session.merchant
    if merchant.daily_summary_to is None:
        return True
    notice, link = _words(merchant, figures), f"{session.viewpoint.base_url}/console"
    email = Email(
        sender=merchant.notice_sender or merchant.daily_summary_to,
        to=merchant.daily_summary_to,
        subject=notice.subject,
        body=notice_email.plain(notice, link, _FOOTER),
        topic=TOPIC,
        html=notice_email.html(notice, link, one_line(merchant.name), _FOOTER),
        sender_name=one_line(merchant.name),
    )
    reply = session.app.courier.send(merchant.id, email)
    if reply.error:
        facts = {"merchant_id": merchant.id, "topic": TOPIC, "reason": reply.error}
        logger.warning("Notice refused" if reply.refused else "Daily summary not sent", extra=facts)
    return not reply.error or reply.refused or reply.final


def _words(merchant: Merchant, figures: Figures) -> Notice:
    facts = {CONCERNS[one]: f"{number:,}" for one in Concern if (number := figures.counts.get(one))}
    outcome = "some things need attention" if facts else "all clear"
    sums = figures.sums.items()
    for label, cents in (
        (f"Received in {figures.today:%B}", {one: sum(each.received.values()) for one, each in sums}),
        ("Overdue", {one: each.overdue for one, each in sums}),
        (f"Coming in {DAYS_AHEAD} days", {one: sum(each.coming.values()) for one, each in sums}),
    ):
        facts[label] = " and ".join(format_amount(n, one) for one, n in cents.items() if n) or "Nothing"
    name, today = one_line(merchant.name), day(figures.today)
    text = f"This is where the payment plans of {name} stand on {today}."
    return Notice(f"{name}, {today}: {outcome}", text, "Open the console", facts)
