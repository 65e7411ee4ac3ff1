"""Works through a batch of hints side by side, and tells SQS which of them to bring again.

Powertools' batch processor takes one record at a time, and a charge mostly waits.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from aws_lambda_powertools.utilities.data_classes import SQSEvent

from payment_plans.log import logger
from payment_plans.services.app import App
from payment_plans.services.session import Session
from payment_plans.store.layout import Address, address_of
from payment_plans.store.transaction import Rows
from payment_plans.transport.queue import Hint, key_in

Work = Callable[[Session, Address], bool | None]
"""Answers False to have the message tried again."""


def process(
    app: App,
    event: dict[str, Any],
    work: Work,
    read_ahead: Callable[[App, Iterable[Address]], Rows] = lambda app, addresses: {},
) -> dict[str, Any]:
    messages = {record.message_id: _address(record.body) for record in SQSEvent(event).records}
    addresses = list(dict.fromkeys(address for address in messages.values() if address))
    rows: Rows = {}
    hints: list[Hint] = []
    with suppress(Exception):  # Each message then reads its own rows, and fails on its own.
        rows = read_ahead(app, addresses)

    def attempt(address: Address) -> bool:
        try:
            return work(Session(app, address.merchant_id, rows=dict(rows), hints=hints), address) is not False
        except Exception:
            logger.exception("Work failed", extra={"merchant_id": address.merchant_id, "id": address.id})
            return False

    done = {address for address, ok in zip(addresses, app.map(attempt, addresses), strict=True) if ok}
    app.webhook_queue.send(hints)
    failed = (message_id for message_id, address in messages.items() if address not in done)
    return {"batchItemFailures": [{"itemIdentifier": message_id} for message_id in failed]}


def _address(body: str) -> Address | None:
    try:
        return address_of(key_in(body))
    except (ValueError, KeyError, TypeError, AttributeError):
        logger.exception("Work failed", extra={"reason": "The message is not a hint."})
        return None
