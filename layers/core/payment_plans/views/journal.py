"""Journal entries, and a payer's balance."""

from datetime import datetime

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.journal import EntryKind, JournalEntry
from payment_plans.domain.reports.customer_totals import CustomerTotals
from payment_plans.views.base import ObjectView, View, Viewpoint


class JournalEntryView(ObjectView):
    kind: EntryKind
    amount_cents: int
    fee_cents: int
    currency: str
    at: datetime
    customer_id: str
    payment_plan_id: str
    payment_intent_id: str
    reverses: EntryKind | None


class BalanceView(View):
    """Without fees: agreed = settled + forgiven + open + to come - overpaid + difference."""

    payment_plan_id: str
    customer_id: str
    currency: str
    agreed_cents: int | None
    settled_cents: int
    forgiven_cents: int
    open_cents: int
    to_come_cents: int | None
    overpaid_cents: int
    difference_cents: int


class StatementTotals(View):
    currency: str
    paid_cents: int
    overdue_cents: int
    remaining_cents: int


class StatementView(View):
    """A list of the customer's journal entries. The totals are today's, over all their plans."""

    customer_id: str
    totals: list[StatementTotals]
    data: list[JournalEntryView]
    has_more: bool


def statement_totals(totals: CustomerTotals) -> StatementTotals:
    return StatementTotals(
        currency=totals.currency,
        paid_cents=totals.paid,
        overdue_cents=totals.overdue,
        remaining_cents=totals.remaining,
    )


def entry_view(entry: JournalEntry, seen: Viewpoint) -> JournalEntryView:
    plan_id, customer_id = entry.payer_key
    return JournalEntryView(
        **dict(entry),
        customer_id=customer_id,
        payment_plan_id=plan_id,
        payment_intent_id=entry.payment_id,
    )


def balance_view(account: Account, seen: Viewpoint) -> BalanceView:
    balance, terms = account.balance, account.plan.terms
    return BalanceView(
        payment_plan_id=account.plan.id,
        customer_id=account.customer.id,
        currency=terms.currency,
        agreed_cents=balance.agreed if terms.bounded else None,
        settled_cents=balance.settled,
        forgiven_cents=balance.forgiven,
        open_cents=balance.open,
        to_come_cents=balance.to_come if terms.bounded else None,
        overpaid_cents=balance.overpaid,
        difference_cents=balance.difference,
    )
