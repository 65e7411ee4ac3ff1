"""Finds our payments again by their metadata. GoCardless has no search, so its lists are read through."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from typing import TypeVar

from payment_plans.domain.accounts.charge import Charge, Lookup, Result
from payment_plans.gateways.access import Access
from payment_plans.gateways.gocardless import results
from payment_plans.gateways.gocardless.connection import OTHER_ACCOUNT, Exchange, Rejected
from payment_plans.gateways.gocardless.objects import Debit, Resource, instant, mark
from payment_plans.gateways.port import CredentialsRejected, Recorded

R = TypeVar("R", bound=Resource)

CLOCK_SKEW = timedelta(hours=1)


def find(exchange: Exchange, lookup: Lookup, now: datetime) -> list[Result]:
    reference = lookup.reference
    debits = [exchange.read(Debit, "Payments", reference)] if reference else _listed(exchange, lookup)
    marked = ((debit, mark(debit.metadata, exchange.merchant_id)) for debit in reversed(debits))
    found = [results.standing(exchange, d, m[1], now) for d, m in marked if m and m[0] == lookup.payment_id]
    return sorted(found, key=lambda result: result.attempt)


def on_mandates(exchange: Exchange, mandate_ids: Iterable[str], charge: Charge) -> Debit | None:
    wanted = charge.payment_id, charge.attempt
    debits = (d for each in sorted(mandate_ids) for d in exchange.every(Debit, "Payments", {"mandate": each}))
    return next((debit for debit in debits if mark(debit.metadata, exchange.merchant_id) == wanted), None)


def history(access: Access, since: datetime, until: datetime) -> Iterator[Recorded]:
    query = {"created_at[gte]": instant(since), "created_at[lt]": instant(until)}
    for debit in long_list(access, Debit, "Payments", query):
        if marked := mark(debit.metadata, access.merchant_id):
            (payment_id, attempt), refunded = marked, debit.amount_refunded or 0
            result = results.outline(debit, attempt, access.now())
            if result.code or refunded:
                result = results.standing(Exchange.open(access), debit, attempt, access.now())
            yield Recorded(payment_id, debit.currency, debit.created_at, result, refunded)


def long_list(access: Access, shape: type[R], service: str, query: Mapping[str, object]) -> Iterator[R]:
    """Each page has a deadline of its own, as there may be any number of them."""
    after = None
    while True:
        records, after = Exchange.open(access).page(shape, service, query, after)
        yield from records
        if not after:
            return


def _listed(exchange: Exchange, lookup: Lookup) -> list[Debit]:
    # The local sandbox's clock can be years ahead of GoCardless's.
    since = {"created_at[gte]": instant(lookup.since - CLOCK_SKEW)} if exchange.access.live else {}
    customers = lookup.gateway_customers
    queries = [{"customer": customer} for customer in customers] or [{}]
    debits = [debit for query in queries for debit in exchange.every(Debit, "Payments", query | since)]
    # Another account's list is empty too, and must not pass for proof that nothing was charged.
    if customers and not debits and not any(_knows(exchange, customer) for customer in customers):
        raise CredentialsRejected(OTHER_ACCOUNT)
    return debits


def _knows(exchange: Exchange, customer: str) -> bool:
    try:
        exchange.read(Resource, "Customers", customer)
    except Rejected as rejected:  # One that it has removed is refused for another reason.
        return rejected.about("resource_not_found") is None
    return True
