"""Gives payments from before the journal their entries, and checks that each account balances.

It also lists those payers and payments as the overview needs them.

Billing goes on meanwhile. A payer's mark and their entries commit together, so the work can stop anywhere,
or be done twice at once.
"""

from collections import defaultdict
from functools import partial
from itertools import islice

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.journal import Backfill, Unbalanced
from payment_plans.domain.accounts.payment import Payment
from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.agreements.payer import ALL_JOURNALED, Payer
from payment_plans.domain.agreements.plan_states import PlanState
from payment_plans.domain.collection import past_movements, stopped_debts
from payment_plans.domain.ids import PayerKey, bare
from payment_plans.services import account_store
from payment_plans.services.session import Session
from payment_plans.store import layout, listing
from payment_plans.store.layout import Index
from payment_plans.store.transaction import Transaction

BACKFILL = (Backfill, "journal")
CUSTOMERS_PER_PAGE = 20
ENTRIES_PER_STEP = 40
"""One more payment's may follow, and all fit in one transaction."""
UNBALANCED_KEPT = 100
WORK_SECONDS = 20


def is_complete(session: Session) -> bool:
    if not session.merchant.predates_journal:
        return True
    backfill = session.begin().find(*BACKFILL)
    return backfill is not None and backfill.complete


def start(session: Session) -> Backfill:
    """A pass that is under way goes on. It is due work, so the processor finishes what nobody else does."""

    def begin(tx: Transaction) -> Backfill:
        backfill = tx.find(*BACKFILL) or tx.add(Backfill(id=BACKFILL[1]))
        if backfill.due_at is None:
            backfill.due_at, backfill.after, backfill.accounts = tx.now, None, 0
            backfill.unbalanced_count, backfill.unbalanced = 0, ()
        return backfill

    return session.transact(begin)


def work(session: Session, seconds: float = WORK_SECONDS) -> Backfill:
    """At least one page, and no new one after `seconds`."""
    deadline, backfill = session.app.wall_time() + seconds, session.get(*BACKFILL)
    while backfill.due_at:
        backfill = _page(session, backfill)
        if session.app.wall_time() >= deadline:
            break
    return backfill


def of_customer(session: Session, customer_id: str) -> list[Account]:
    """Answers with the customer's accounts, each with all its payments journaled."""
    table, merchant_id = session.app.table, session.merchant_id
    payers = list(listing.children(table, merchant_id, Payer, customer_id))
    sequences: dict[PayerKey, set[int]] = defaultdict(set)
    if any(payer.journaled_through != ALL_JOURNALED for payer in payers):
        for payment in listing.listed(table, merchant_id, Payment, Index.CUSTOMER, customer_id):
            sequences[payment.payer_key].add(payment.sequence)
            if layout.listings_of(payment).get(Index.STATE) == layout.DEALT_WITH:
                listing.relist(table, merchant_id, payment, session.app.ulid())
    return [_of_payer(session, payer.key, sequences[payer.key]) for payer in payers]


def _page(session: Session, seen: Backfill) -> Backfill:
    app, merchant_id = session.app, session.merchant_id
    found = listing.listed(app.table, merchant_id, Customer, before=seen.after, page_size=CUSTOMERS_PER_PAGE)
    ids = [customer.id for customer in islice(found, CUSTOMERS_PER_PAGE)]
    done = app.map(lambda one: of_customer(Session(app, merchant_id, session.base_url), one), ids)
    accounts = [account for each in done for account in each]
    unbalanced = [account for account in accounts if account.difference]
    for account in unbalanced:
        account_store.report_unbalanced(session, account, account.difference)
    reports = [
        Unbalanced(payer_id=a.payer.id, cents=a.difference, currency=a.plan.terms.currency)
        for a in unbalanced
    ]

    def advance(tx: Transaction) -> Backfill:
        backfill = tx.get(*BACKFILL)
        if backfill.due_at and backfill.after == seen.after:  # Or another worker did this page.
            backfill.accounts += len(accounts)
            backfill.unbalanced_count += len(reports)
            backfill.unbalanced = (*backfill.unbalanced, *reports)[:UNBALANCED_KEPT]
            if len(ids) == CUSTOMERS_PER_PAGE:
                backfill.due_at, backfill.after = tx.now, bare(ids[-1])
            else:
                backfill.due_at, backfill.complete = None, True
        return backfill

    return session.transact(advance)


def _of_payer(session: Session, key: PayerKey, sequences: set[int]) -> Account:
    account = session.read(lambda tx: account_store.load_account(tx, key))
    if account.payer.journaled_through == ALL_JOURNALED:
        return account
    # The first release showed nothing as overpaid, and fixed no pay-off's price until it was collected.
    paid_ahead = account.payer.progress.credit and account.plan.state is not PlanState.CLOSED
    if paid_ahead or account.balance.overpaid:
        account_store.change_account(session, key, lambda account: None)
    while account.payer.journaled_through != ALL_JOURNALED:
        account = session.transact(partial(_step, key=key, sequences=sorted(sequences)))
    return account


def _step(tx: Transaction, key: PayerKey, sequences: list[int]) -> Account:
    """It writes no payment: the payer's version guards them."""
    account = account_store.load_account(tx, key)
    payer, entries = account.payer, 0
    if payer.journaled_through == ALL_JOURNALED:
        return account
    left = [sequence for sequence in sequences if sequence > payer.journaled_through]
    tx.prefetch(*((Payment, key.payment_id(sequence)) for sequence in left[:ENTRIES_PER_STEP]))
    for sequence in left:
        payment = tx.get(Payment, key.payment_id(sequence), peek=True)
        if past_movements.unjournaled(account, payment):
            entries += account_store.journal_past(tx, account, payment)
        payer.journaled_through = sequence
        if entries >= ENTRIES_PER_STEP:
            return account
    payer.journaled_through = ALL_JOURNALED
    past_movements.adopt_billed(account)
    payer.trouble = stopped_debts.trouble_of(account)
    return account
