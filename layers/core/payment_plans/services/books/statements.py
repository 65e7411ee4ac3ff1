"""A customer's statement: their journal entries, and where they stand on all their plans."""

from dataclasses import dataclass

from payment_plans.domain.accounts.journal import JournalEntry
from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.agreements.payer import Payer
from payment_plans.domain.collection import account_totals
from payment_plans.domain.reports import customer_totals
from payment_plans.domain.reports.customer_totals import CustomerTotals, PayerTotals
from payment_plans.forms.queries import JournalQuery, PeriodQuery
from payment_plans.services import account_store
from payment_plans.services.books import journal
from payment_plans.services.lists import Page
from payment_plans.services.session import Session
from payment_plans.store import listing
from payment_plans.store.transaction import Transaction


@dataclass(frozen=True)
class Statement:
    customer: Customer
    entries: Page[JournalEntry]
    payers: list[PayerTotals]
    complete: bool
    """False while payments from before the journal are still getting their entries."""

    @property
    def totals(self) -> list[CustomerTotals]:
        return customer_totals.by_currency(self.payers)


def statement(session: Session, customer_id: str, query: PeriodQuery) -> Statement:
    """The period narrows the entries. The totals are today's."""
    customer, complete = session.get(Customer, customer_id), journal.ensure_complete(session)
    entries = journal.entries(session, JournalQuery.model_construct(**dict(query), customer_id=customer_id))
    return Statement(customer, entries, payers(session, customer_id), complete)


def whole_statement(session: Session, customer_id: str, query: PeriodQuery) -> Statement:
    found = statement(session, customer_id, query)
    journal.require(found.complete)
    return found


def payers(session: Session, customer_id: str) -> list[PayerTotals]:
    """Newest plan first."""
    return totals_of(
        session, list(listing.children(session.app.table, session.merchant_id, Payer, customer_id))
    )


def totals_of(session: Session, rows: list[Payer]) -> list[PayerTotals]:
    """Each as it stands once the changes that are on their way have reached it."""

    def look(tx: Transaction) -> list[PayerTotals]:
        # Payers first: their versions guard the rows that are read after them.
        tx.prefetch(*(row for payer in rows for row in account_store.first_rows(tx.merchant_id, payer.key)))
        tx.prefetch(*(row for payer in rows for row in account_store.further_rows(payer)))
        accounts = [account_store.open_account(tx.apart(), payer.key) for payer in rows]
        for account in accounts:
            account_totals.run_to_end(account)
        return [PayerTotals(account) for account in accounts]

    return session.read(look)
