"""Many plans that fall due together. One is made through the use cases; the rest are copies of it."""

from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import Any

from payment_plans.domain.agreements.consent import Consent
from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.agreements.payer import Payer
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.entity import Entity
from payment_plans.domain.ids import PayerKey
from payment_plans.forms.people import CustomerForm, InstrumentForm
from payment_plans.forms.plans import PlanForm
from payment_plans.services.agreements import plans
from payment_plans.services.payers import customers
from payment_plans.services.session import Session
from payment_plans.store import layout


def write_book(session: Session, count: int, due: datetime) -> Iterator[layout.Item]:
    """Each plan has a customer of its own. Yields the rows as they are written."""
    table, rows = session.app.table, _rows(session, _first_plan(session, due), count)
    while batch := list(islice(rows, 25)):
        request: Any = {table.name: [{"PutRequest": {"Item": item}} for item in batch]}
        while request:
            request = table.client.batch_write_item(RequestItems=request)["UnprocessedItems"]
        yield from batch


def _first_plan(session: Session, due: datetime) -> Plan:
    contact = {"name": "Benchmark member", "email": "benchmark.member@example.com"}
    customer = customers.create(session, CustomerForm.model_validate(contact))
    customers.add_instrument(session, customer.id, InstrumentForm(token="tok_ok"))  # noqa: S106
    terms = {
        "name": "Monthly gym membership",
        "customer_id": customer.id,
        "currency": "USD",
        "recurring_amount_cents": 4900,
        "frequency_type": "monthly",
        "start_date": f"{due:%Y-%m-%d}",
        "charge_time": f"{due:%H:%M}",
        "total_count": 12,
        "activate": True,
    }
    return plans.create(session, PlanForm.model_validate(terms))


def _rows(session: Session, plan: Plan, count: int) -> Iterator[layout.Item]:
    key = PayerKey(plan.id, plan.customer_id or "")
    payer = session.get(Payer, key.id)
    consent = session.get(Consent, f"{plan.id}/{payer.consent_id}")
    originals: list[Entity] = [plan, session.get(Customer, key.customer_id), payer, consent]
    yield from (layout.to_item(session.merchant_id, entity) for entity in originals)
    bodies = [(type(entity), layout.body_of(entity)) for entity in originals]
    for _ in range(count - 1):
        plan_id, customer_id = session.app.new_id("pp"), session.app.new_id("cus")
        for kind, body in bodies:
            copy = body.replace(key.plan_id, plan_id).replace(key.customer_id, customer_id)
            yield layout.to_item(session.merchant_id, kind.model_validate_json(copy))
