"""Upcoming payments, for a stored plan or for one that is only being considered."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice

from payment_plans.domain.accounts import upcoming_payments
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.collection import account_totals
from payment_plans.domain.ids import PayerKey
from payment_plans.domain.scheduling.schedule import Upcoming
from payment_plans.forms.plans import PlanForm
from payment_plans.forms.queries import ScheduleQuery
from payment_plans.services import account_store
from payment_plans.services.agreements import import_export, plan_drafts
from payment_plans.services.payers import consents
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction

HORIZON = timedelta(days=366)
MAX_ROWS = 1000


@dataclass(frozen=True)
class Outlook:
    currency: str
    payer: PayerKey | None
    payments: list[Upcoming]
    has_more: bool


def preview(session: Session, form: PlanForm, limit: int | None) -> Outlook:
    tx = session.begin()
    plan = plan_drafts.draft(session, tx, form, named=False)
    return _first(import_export.first_payments(form, plan, tx.now), plan, None, tx.now, limit)


def schedule(session: Session, plan_id: str, query: ScheduleQuery) -> Outlook:
    return session.read(lambda tx: of_plan(tx, tx.get(Plan, plan_id), query))


def of_plan(tx: Transaction, plan: Plan, query: ScheduleQuery) -> Outlook:
    """With several payers and none picked, what a new payer would be charged."""
    plan.apply_bookings(tx.now)
    account = None
    if query.consent_id:
        account = consents.open_by_consent(tx, plan.id, query.consent_id, "consent_id")
        if account.consent.public_id != query.consent_id:
            return Outlook(plan.terms.currency, None, [], has_more=False)
    elif customer_id := plan.customer_id or (plan.first_payer if plan.payers == 1 else None):
        account = account_store.open_account(tx, PayerKey(plan.id, customer_id))
        if not (account.consent.live or (plan.customer_id and plan.payers == 1)):
            account = None
    if account:
        account_totals.run_to_end(account)
    return outlook(plan, account, tx.now, query.limit)


def outlook(plan: Plan, account: Account | None, now: datetime, limit: int | None) -> Outlook:
    upcoming = upcoming_payments.upcoming(plan, account, now)
    return _first(upcoming, plan, account.payer.key if account else None, now, limit)


def _first(
    upcoming: Iterator[Upcoming], plan: Plan, payer: PayerKey | None, now: datetime, limit: int | None
) -> Outlook:
    last_day = plan.terms.today(now) + HORIZON
    payments: list[Upcoming] = []
    for payment in islice(upcoming, MAX_ROWS + 1):
        if len(payments) == (limit or MAX_ROWS) or (limit is None and payment.date > last_day):
            return Outlook(plan.terms.currency, payer, payments, has_more=True)
        payments.append(payment)
    return Outlook(plan.terms.currency, payer, payments, has_more=False)
