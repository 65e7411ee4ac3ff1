"""What every type of report gives: rows, a few at a time, from wherever it last stopped."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TypeVar

from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.ids import PayerKey
from payment_plans.domain.reports.report import Finding, Group, Report
from payment_plans.services.session import Session
from payment_plans.store.listing import PAGE
from payment_plans.store.transaction import Transaction
from payment_plans.views.spreadsheet import text_cell

T = TypeVar("T")

PAYER_COLUMNS = (
    "customer_name",
    "customer_reference",
    "customer_email",
    "customer_phone",
    "plan_name",
    "plan_reference",
    "customer_id",
    "payment_plan_id",
    "payment_intent_id",
)


class Line(NamedTuple):
    group: Group
    cents: Mapping[str, int]
    """What it adds to its group's figures."""
    cells: Mapping[str, object] | None = None
    """Its row in the file, by column."""
    finding: Finding | None = None


class Step(NamedTuple):
    cursor: str
    """Where to go on after it."""
    lines: Iterable[Line] = ()
    examined: float = 1
    """Of the things that its source counts. A plan with several payers is done in fractions."""


@dataclass(frozen=True)
class Source:
    columns: Sequence[str]
    steps: Callable[[Session, Report], Iterator[Step]]
    count: Callable[[Session, Report], Iterator[int]]


class Impossible(Exception):
    """Trying again would not help. The message is for the merchant."""


def pages(items: Iterable[T]) -> Iterator[list[T]]:
    rest = iter(items)
    while page := list(islice(rest, PAGE)):
        yield page


def for_one_page(session: Session) -> Session:
    """A session remembers every row that it reads."""
    return Session(session.app, session.merchant_id)


def with_payers(session: Session, keys: Iterable[PayerKey]) -> Transaction:
    """For `payer_cells`, with these plans and customers read together."""
    tx = for_one_page(session).begin()
    tx.prefetch(*(row for key in keys for row in ((Plan, key.plan_id), (Customer, key.customer_id))))
    return tx


def payer_cells(tx: Transaction, key: PayerKey) -> dict[str, object]:
    plan, customer = tx.get(Plan, key.plan_id), tx.get(Customer, key.customer_id)
    typed = {
        "customer_name": customer.name,
        "customer_reference": customer.reference,
        "customer_email": customer.email,
        "customer_phone": customer.phone,
        "plan_name": plan.name,
        "plan_reference": plan.reference,
    }
    ids = {"customer_id": customer.id, "payment_plan_id": plan.id}
    return {**{column: text_cell(text) for column, text in typed.items()}, **ids}
