"""What Stripe sent to the merchant's bank, and the balance transactions that made it up."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time
from typing import TYPE_CHECKING

from payment_plans.gateways.port import Payout, PayoutLine, PayoutLineKind, PayoutPage
from payment_plans.gateways.stripe.connection import PAGE, READ_SECONDS, Connection, Exchange
from payment_plans.gateways.stripe.currencies import from_stripe
from payment_plans.gateways.stripe.objects import Page, StripePayout, Transaction

if TYPE_CHECKING:
    from stripe.params import BalanceTransactionListParams, PayoutListParams

_DAY_SECONDS = 86_400
_STATES = {"paid": "paid", "failed": "failed", "canceled": "failed"}
_KINDS = {
    "charge": PayoutLineKind.CHARGE,
    "refund": PayoutLineKind.REFUND,
    "refund_failure": PayoutLineKind.REFUND,
    "charge_failure": PayoutLineKind.RETURN,
    "dispute": PayoutLineKind.RETURN,
    "dispute_reversal": PayoutLineKind.REINSTATEMENT,
    "fee": PayoutLineKind.FEE,
}


def arriving(connection: Connection, first: date, last: date) -> Iterator[Payout]:
    """Each page has a deadline of its own, as there may be any number of them."""
    query: PayoutListParams = {
        "arrival_date": {"gte": _midnight(first), "lt": _midnight(last) + _DAY_SECONDS},
        "limit": PAGE,
    }
    while True:
        page = connection.open(READ_SECONDS).read(Page[StripePayout], lambda v1: v1.payouts.list(query))
        for each in page.data:
            day, cents = (
                datetime.fromtimestamp(each.arrival_date, UTC).date(),
                from_stripe(each.amount, each.currency),
            )
            yield Payout(each.id, day, each.currency.upper(), cents, _STATES.get(each.status, "pending"))
        if not (page.has_more and page.data):
            return
        query["starting_after"] = page.data[-1].id


def lines(exchange: Exchange, payout: Payout, cursor: str | None) -> PayoutPage | None:
    """Stripe itemizes only an automatic payout, and only some time after making it."""
    query: BalanceTransactionListParams = {
        "payout": payout.reference,
        "limit": PAGE,
        "expand": ["data.source", "data.source.payment_intent"],
    }
    if cursor:
        query["starting_after"] = cursor
    else:
        theirs = exchange.read(StripePayout, lambda v1: v1.payouts.retrieve(payout.reference))
        if theirs.reconciliation_status != "completed":
            return None
    page = exchange.read(Page[Transaction], lambda v1: v1.balance_transactions.list(query))
    return PayoutPage(
        [_line(each, exchange.merchant_id) for each in page.data if not _is_itself(each, payout)],
        page.data[-1].id if page.has_more and page.data else None,
    )


def _is_itself(transaction: Transaction, payout: Payout) -> bool:
    return transaction.type == "payout" and bool(
        transaction.source and transaction.source.id == payout.reference
    )


def _line(transaction: Transaction, merchant_id: str) -> PayoutLine:
    intent = transaction.source.payment_intent if transaction.source else None
    mark = intent.mark(merchant_id) if intent else None
    return PayoutLine(
        transaction.id,
        _KINDS.get(transaction.reporting_category, PayoutLineKind.OTHER),
        from_stripe(transaction.amount, transaction.currency),
        from_stripe(transaction.fee, transaction.currency),
        mark[0] if mark else None,
        converted=transaction.exchange_rate is not None,
    )


def _midnight(day: date) -> int:
    return int(datetime.combine(day, time(), UTC).timestamp())
