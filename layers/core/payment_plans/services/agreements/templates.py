"""Reusable defaults for plans."""

from payment_plans.domain.merchants.merchant import Template
from payment_plans.domain.money import Limits
from payment_plans.domain.scheduling import validation
from payment_plans.forms.plans import TemplateForm
from payment_plans.services.access import merchants
from payment_plans.services.agreements import plan_drafts
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction

# Stand-ins for what a template leaves to each plan. They contradict no other term.
_OPEN = {"currency": "USD", "frequency_type": "monthly"}


def create(session: Session, form: TemplateForm) -> Template:
    def add(tx: Transaction) -> Template:
        return _fill(session, tx, tx.add(Template(id=session.app.new_id("tpl"), defaults={})), form)

    return session.transact(add)


def update(session: Session, template_id: str, form: TemplateForm) -> Template:
    """Plans already made from it keep what they copied."""
    return session.transact(lambda tx: _fill(session, tx, tx.get(Template, template_id), form))


def _fill(session: Session, tx: Transaction, template: Template, form: TemplateForm) -> Template:
    fields = plan_drafts.overlay(template.defaults, form, removing=True)
    fields.pop("status", None)
    plan_drafts.require(fields, "name")
    if fields != template.defaults:
        terms = plan_drafts.terms_in(_OPEN | fields, session.merchant, tx.now)
        if "frequency_type" not in fields:
            terms = terms.but(frequency_period=1)
        limits = merchants.limits(session, terms.currency) if "currency" in fields else Limits()
        validation.check_partial_terms(terms, limits)
    template.defaults, template.status = fields, form.status or template.status
    return template
