"""Finding customers by what a person knows of them: one request for each word, and one for the customers."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from payment_plans.domain.agreements import search_terms
from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.agreements.search_terms import INDEXED_LENGTH, Listed, SearchEntry
from payment_plans.domain.errors import Invalid, NotReady
from payment_plans.forms.queries import CustomerSearch
from payment_plans.services import lists
from payment_plans.services.lists import Page
from payment_plans.services.payers import search_index
from payment_plans.services.session import Session
from payment_plans.store import layout, listing
from payment_plans.store.table import FULL_PAGE

WORDS_LOOKED_UP = 4
"""The longest. Any others only narrow what these find."""
FEW = 500
"""Entries of one word that a single request brings, and that can therefore be put newest first."""


def all_customers(session: Session, query: CustomerSearch) -> Page[Customer]:
    """A program would take "not found" for "not there", so it gets no answer until all can be found."""
    if query.q and not search_index.ensure_complete(session):
        raise NotReady("Older customers are still being added to the search; try again shortly.")
    return customers(session, query)


def customers(session: Session, query: CustomerSearch) -> Page[Customer]:
    if not query.q:
        return lists.customers(session, query)
    if query.reference:
        raise Invalid("reference", "Send q or reference, not both.")
    after = lists.cursor(session, Customer, query.starting_after) if query.starting_after else None
    if layout.well_formed(Customer, query.q.lower()):
        named = session.begin().find(Customer, query.q.lower())
        return Page([named] if named and not after else [], has_more=False)
    for words in search_terms.readings(query.q):
        if found := _found(session, words, after, query.limit + 1):
            return lists.page(found, query)
    return Page([], has_more=False)


def _found(
    session: Session, words: list[str], after: Customer | None, size: int
) -> Iterator[Customer] | None:
    """None if one of the words starts no term."""
    longest = [word[:INDEXED_LENGTH] for word in sorted(words, key=len, reverse=True)[:WORDS_LOOKED_UP]]
    lookups = [_entries(session, word) for word in longest]
    starts = session.app.map(lambda entries: list(islice(entries, FEW + 1)), lookups)
    rarest = min(starts, key=len)
    if not rarest:
        return None
    if len(rarest) <= FEW:
        once = {entry.customer_id: entry for entry in rarest if not after or entry.customer_id < after.id}
        newest_first = (once[one] for one in sorted(once, reverse=True))
        return (customer for _, customer in _checked(session, newest_first, words, size))
    # Every word is common. Reading all of one's entries would grow with the book, so their order stands.
    likely = [min(FULL_PAGE, sum(entry.may_match(words) for entry in start)) for start in starts]
    best = likely.index(max(likely))
    word = longest[best]
    entries: Iterator[Listed] = chain(starts[best], lookups[best])
    if after:
        if not (term := _first_term(after, word)):
            raise Invalid("starting_after", "Must be the id of a customer from this list.")
        later = _entries(session, word, search_terms.place_of(term, after.id))
        entries = (entry for entry in later if entry.customer_id != after.id)
    checked = _checked(session, _within_limit(entries), words, size)
    return (customer for entry, customer in checked if entry.term == _first_term(customer, word))


def _entries(session: Session, word: str, start: str | None = None) -> Iterator[Listed]:
    table, merchant_id = session.app.table, session.merchant_id
    orders = listing.orders(table, merchant_id, SearchEntry, word[0], word, start=start, page_size=FEW + 1)
    return map(Listed.of, orders)


def _checked(
    session: Session, entries: Iterable[Listed], words: list[str], size: int
) -> Iterator[tuple[Listed, Customer]]:
    """The index may lag, so each customer must match as they are now."""
    likely, tx = (entry for entry in entries if entry.may_match(words)), session.begin()
    while batch := list(islice(likely, size)):
        tx.prefetch(*((Customer, entry.customer_id) for entry in batch))
        for entry in batch:
            customer = tx.get(Customer, entry.customer_id)
            if search_terms.matches(search_terms.terms_of(customer), words):
                yield entry, customer


def _first_term(customer: Customer, word: str) -> str | None:
    """A word may start several of a customer's terms. They are listed at this one."""
    terms = search_terms.indexed(search_terms.terms_of(customer))
    return min((term for term in terms if term.startswith(word)), default=None)


def _within_limit(entries: Iterator[Listed]) -> Iterator[Listed]:
    yield from islice(entries, lists.MAX_EXAMINED)
    if next(entries, None):
        raise Invalid("q", "Each of these words fits too many customers; type more of one.")
