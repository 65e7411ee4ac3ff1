"""Word to a payer whose card ends before their plan does, on the first day of its last month."""

from datetime import date, datetime

from dateutil.relativedelta import relativedelta

from payment_plans.domain.accounts import told
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.topics import Topic


def warn_at(account: Account) -> datetime | None:
    if Topic.CARD_EXPIRING not in account.notice_rules.sent or account.payer.warned_of == _card(account):
        return None
    card = account.instrument
    if not (card and card.expires and account.consent.accepted and account.next_payment):
        return None
    at = account.plan.terms.process_at(date.fromisoformat(f"{card.expires}-01"))
    return at if at > account.now or at_risk(account) else None


def at_risk(account: Account) -> bool:
    """Whether a payment will fall after the card's last month, which has begun."""
    card = account.instrument
    if not (card and card.expires and account.consent.accepted):
        return False
    first = date.fromisoformat(f"{card.expires}-01")
    ends = first + relativedelta(months=1)
    begun = first <= account.plan.terms.today(account.now)
    return begun and any(row.payment.date >= ends for row in told.rows(account))


def warn(account: Account) -> None:
    account.payer.warned_of = _card(account)
    account.payer.notify(Topic.CARD_EXPIRING)


def _card(account: Account) -> str | None:
    card = account.instrument
    return f"{card.id} {card.expires}" if card else None
