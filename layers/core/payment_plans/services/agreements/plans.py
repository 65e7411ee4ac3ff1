"""Creating a plan and changing its labels and terms."""

from payment_plans.domain.accounts import enrolment
from payment_plans.domain.agreements.consent import Channel, Evidence
from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.agreements.plan import Change, ChangeType, Plan
from payment_plans.domain.agreements.plan_states import PlanState
from payment_plans.domain.errors import Conflict, Invalid
from payment_plans.domain.ids import PayerKey
from payment_plans.domain.scheduling import validation
from payment_plans.domain.scheduling.terms import Terms
from payment_plans.forms.plans import PlanChange, PlanForm
from payment_plans.forms.queries import ScheduleQuery
from payment_plans.services import account_store, aliases
from payment_plans.services.access import merchants
from payment_plans.services.agreements import import_export, lifecycle, plan_drafts, schedules
from payment_plans.services.aliases import Space
from payment_plans.services.payers import consents
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction


def create(session: Session, form: PlanForm) -> Plan:
    fingerprint = aliases.digest(_canonical(form))

    def add(tx: Transaction) -> Plan:
        taken = form.reference and aliases.find(tx, Space.PLAN_REFERENCE, form.reference)
        if taken and taken.fingerprint == fingerprint:
            return tx.get(Plan, taken.targets[0])
        plan = tx.add(plan_drafts.draft(session, tx, form))
        aliases.move(tx, Space.PLAN_REFERENCE, plan.id, None, form.reference, fingerprint)
        account = None
        if plan.customer_id:
            account = consents.join(session, tx, plan, tx.get(Customer, plan.customer_id))
            account.consent.held = True
            evidence = Evidence(at=tx.now, channel=Channel.HELD_BY_MERCHANT, api_key_id=session.api_key_id)
            enrolment.accept(account, evidence)
        import_export.apply_import_state(form, plan, account, tx.now)
        if form.activate:
            lifecycle.activate_in(tx, plan, form.suspend)
        if account:
            account_store.save_account(session, tx, account)
        return plan

    return session.transact(add)


def update(session: Session, plan_id: str, form: PlanChange) -> Plan:
    return lifecycle.change(session, plan_id, lambda tx, plan: _apply(session, tx, plan, form))


def preview_update(session: Session, plan_id: str, form: PlanChange, limit: int | None) -> schedules.Outlook:
    def rehearse(tx: Transaction) -> schedules.Outlook:
        plan = tx.get(Plan, plan_id)
        plan.apply_bookings(tx.now)
        _apply(session, tx, plan, form)
        return schedules.of_plan(tx, plan, ScheduleQuery(limit=limit))

    return session.read(rehearse)


def _apply(session: Session, tx: Transaction, plan: Plan, form: PlanChange) -> None:
    if form.customer_id not in (None, plan.customer_id):
        raise Invalid("customer_id", "Never changes; create another plan.")
    before = _fields(plan)
    fields = plan_drafts.overlay(before, form, removing=True)
    old_terms, terms = plan.terms, plan_drafts.terms_in(fields, session.merchant, tx.now)
    instrument_id = fields.get("payment_instrument_id")
    repinned = instrument_id != plan.payment_instrument_id
    if plan.state is PlanState.CLOSED and (repinned or terms != old_terms):
        raise Conflict("This plan is closed; only its labels can change.")
    if terms != old_terms:
        _revise(session, tx, plan, terms)
    if repinned or terms.payment_method != old_terms.payment_method:
        plan_drafts.pin_instrument(tx, plan, instrument_id)
        plan.announce(tx.now)
    aliases.move(tx, Space.PLAN_REFERENCE, plan.id, plan.reference, fields.get("reference"))
    plan.name, plan.description = fields["name"], fields.get("description")
    plan.metadata, plan.reference = fields["metadata"], fields.get("reference")
    if changed := tuple(name for name, value in _fields(plan).items() if value != before[name]):
        plan.note(Change(type=ChangeType.FIELDS, fields=changed))


def _fields(plan: Plan) -> plan_drafts.Fields:
    labels = {"name", "description", "metadata", "reference", "payment_instrument_id"}
    return plan.model_dump(include=labels) | plan.terms.model_dump(mode="json")


def _revise(session: Session, tx: Transaction, plan: Plan, terms: Terms) -> None:
    old = plan.terms
    plan.check_revisable(terms)
    limits = merchants.limits(session, terms.currency)
    validation.check_terms(terms, limits)
    validation.check_not_overshot(terms, limits, plan.tally)
    if not plan.has_payments:
        validation.check_not_over(terms, limits, terms.today(tx.now))
    elif terms.end_date != old.end_date:
        validation.check_end_date(terms, terms.today(tx.now))
    if plan.payers == 1 and plan.first_payer and plan.has_payments:
        # Apart, since the account proper must first be opened under the new terms.
        account = account_store.open_account(tx.apart(), PayerKey(plan.id, plan.first_payer))
        validation.check_terms(terms, limits, account.outlook)
        owed = sum(payment.debt.principal for payment in account.waiting)
        field = next(name for name, value in terms if value != getattr(old, name))
        validation.check_not_overpaid(terms, limits, account.outlook, owed, field)
    if terms.recipient_account_id != old.recipient_account_id:
        plan.recipient = plan_drafts.recipient(session, terms)
    plan.revise(terms, limits, tx.now)


def _canonical(form: PlanForm) -> str:
    """The same for requests that differ only in spelling, order or nulls."""
    metadata = dict(sorted((form.metadata or {}).items())) or None
    return form.model_copy(update={"metadata": metadata}).model_dump_json(exclude_none=True)
