"""Keeps each customer's search entries, and makes them for customers from before search.

Entries commit with a check of their customer, so the pass can stop anywhere, or be done twice at once.
"""

from itertools import islice

from payment_plans.domain.agreements import search_terms
from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.agreements.search_terms import MOST_TERMS, SearchEntry, SearchPass
from payment_plans.domain.ids import bare
from payment_plans.services.session import Session
from payment_plans.store import listing
from payment_plans.store.transaction import Transaction

PASS = (SearchPass, "customers")
CUSTOMERS_PER_PAGE = 50
REQUEST_SECONDS, WORK_SECONDS = 3, 20


def update(tx: Transaction, customer: Customer) -> None:
    """An entry that is left over is emptied, since no function may delete a row."""
    terms = search_terms.terms_of(customer)
    # The first entry always exists, so that two writers of one customer's entries always meet on it.
    wanted, summary = search_terms.indexed(terms) or [""], search_terms.summary_of(terms)
    ids = [f"{customer.id}/{number:02d}" for number in range(MOST_TERMS if customer.version else len(wanted))]
    if customer.version:
        tx.prefetch(*((SearchEntry, one) for one in ids))
    for number, one in enumerate(ids):
        entry = tx.find(SearchEntry, one, peek=number > 0) if customer.version else None
        if number < len(wanted):
            entry = entry or tx.add(SearchEntry(id=one))
            entry.term, entry.summary = wanted[number], summary
        elif entry:
            entry.term = entry.summary = ""


def ensure_complete(session: Session) -> bool:
    """A small book from before search gets its entries at once. False while a larger one's are being made."""
    if not session.merchant.predates_search:
        return True
    known = session.begin().find(*PASS)
    return known.due_at is None if known else work(session, REQUEST_SECONDS)


def work(session: Session, seconds: float = WORK_SECONDS) -> bool:
    """At least one page, and no new one after `seconds`. True once the pass is over.

    It is due work, so the processor finishes what nobody else does.
    """
    deadline = session.app.wall_time() + seconds
    state = session.transact(lambda tx: tx.find(*PASS) or tx.add(SearchPass(id=PASS[1], due_at=tx.now)))
    while state.due_at:
        state = _page(session, state)
        if session.app.wall_time() >= deadline:
            break
    return state.due_at is None


def _page(session: Session, seen: SearchPass) -> SearchPass:
    app, merchant_id = session.app, session.merchant_id
    found = listing.listed(app.table, merchant_id, Customer, before=seen.after, page_size=CUSTOMERS_PER_PAGE)
    ids = [customer.id for customer in islice(found, CUSTOMERS_PER_PAGE)]
    app.map(lambda one: Session(app, merchant_id).transact(lambda tx: update(tx, tx.get(Customer, one))), ids)

    def advance(tx: Transaction) -> SearchPass:
        state = tx.get(*PASS)
        if state.due_at and state.after == seen.after:  # Or another worker did this page.
            more = len(ids) == CUSTOMERS_PER_PAGE
            state.due_at, state.after = (tx.now, bare(ids[-1])) if more else (None, None)
        return state

    return session.transact(advance)
