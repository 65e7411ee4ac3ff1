"""Finds our PaymentIntents again by their metadata, which outlasts keys and restored tables."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

from payment_plans.domain.accounts.charge import Lookup, Outcome, Result
from payment_plans.gateways.port import CredentialsRejected, Recorded
from payment_plans.gateways.stripe import declines, instruments, results
from payment_plans.gateways.stripe.connection import PAGE, READ_SECONDS, Connection, Exchange, Rejected
from payment_plans.gateways.stripe.currencies import from_stripe
from payment_plans.gateways.stripe.objects import PAYMENT, Intent, Page
from payment_plans.log import logger

CLOCK_SKEW = timedelta(hours=1)
WITH_CHARGE = ["latest_charge", "latest_charge.refunds"]
_WITH_CHARGES = {"expand": [f"data.{path}" for path in WITH_CHARGE]}
_MOVING = (Outcome.SUCCEEDED, Outcome.PENDING)


def find(exchange: Exchange, lookup: Lookup, now: datetime) -> list[Result]:
    """A list is up to date but needs the customer. Search needs none but lags. So both are asked."""
    found: dict[str, Result] = {}

    def consider(intent: Intent) -> None:
        payment_id, attempt = intent.mark(exchange.merchant_id) or (None, 0)
        if payment_id == lookup.payment_id and intent.id not in found:
            result = results.standing(exchange, intent, attempt, now, lookup.sent_at or now)
            found.update({intent.id: result} if result else {})

    if lookup.reference:
        consider(retrieve(exchange, lookup.reference))
        return list(found.values())
    for intent in _listed(exchange, lookup):
        consider(intent)
    if not any(result.outcome in _MOVING for result in found.values()):
        for intent in _searched(exchange, lookup.payment_id):
            consider(intent)
    return sorted(filter(_counts, found.values()), key=lambda result: result.attempt)


def _counts(result: Result) -> bool:
    """A request that failed on the merchant's account was no attempt, and its number is used again."""
    return not (result.outcome is Outcome.DECLINED and result.code in declines.ACCOUNT_FAULTS)


def retrieve(exchange: Exchange, intent_id: str) -> Intent:
    return exchange.read(Intent, lambda v1: v1.payment_intents.retrieve(intent_id, {"expand": WITH_CHARGE}))


def history(connection: Connection, since: datetime, until: datetime, now: datetime) -> Iterator[Recorded]:
    """Each page has a deadline of its own, as there may be any number of them."""
    created = {"gte": int(since.timestamp()), "lt": int(until.timestamp())}
    query: Any = {"created": created, "limit": PAGE, "expand": ["data.latest_charge"]}
    while True:
        page = connection.open(READ_SECONDS).read(Page[Intent], lambda v1: v1.payment_intents.list(query))
        for intent in page.data:
            if recorded := _recorded(connection, intent, now):
                yield recorded
        if not (page.has_more and page.data):
            return
        query["starting_after"] = page.data[-1].id


def _recorded(connection: Connection, intent: Intent, now: datetime) -> Recorded | None:
    mark, at = intent.mark(connection.merchant_id), datetime.fromtimestamp(intent.created, UTC)
    result = mark and results.standing(connection.open(READ_SECONDS), intent, mark[1], now, at)
    if mark is None or not result:
        return None
    refunded = intent.latest_charge.amount_refunded if intent.latest_charge else 0
    return Recorded(mark[0], intent.currency.upper(), at, result, from_stripe(refunded, intent.currency))


def _listed(exchange: Exchange, lookup: Lookup) -> Iterator[Intent]:
    query: dict[str, object] = dict(_WITH_CHARGES)
    if exchange.connection.live:  # The local sandbox's clock can be years ahead of Stripe's.
        query["created"] = {"gte": int((lookup.since - CLOCK_SKEW).timestamp())}
    strangers = 0
    for customer in lookup.gateway_customers:
        query["customer"] = customer
        try:
            yield from exchange.every(Page[Intent], lambda v1, page: v1.payment_intents.list(page | query))
        except Rejected as rejected:
            if not (rejected.missing and rejected.error.param == "customer"):
                raise
            strangers += not instruments.knows(exchange, customer)
    if strangers and strangers == len(lookup.gateway_customers):
        raise CredentialsRejected(instruments.OTHER_ACCOUNT)


def _searched(exchange: Exchange, payment_id: str) -> list[Intent]:
    """Finds a charge to a Stripe customer whom a restored table has never heard of."""
    query = {"query": f"metadata['{PAYMENT}']:'{payment_id}'"} | _WITH_CHARGES
    try:
        return list(exchange.every(Page[Intent], lambda v1, page: v1.payment_intents.search(page | query)))
    except Rejected as rejected:  # Stripe does not offer search to accounts in every country.
        facts = {"merchant_id": exchange.merchant_id, "reason": str(rejected)}
        logger.warning("Gateway search refused", extra=facts)
        return []
