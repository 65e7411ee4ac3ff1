"""Making and changing sign-up links, and the plan that one offers."""

from datetime import time
from itertools import product
from typing import NamedTuple

from payment_plans.domain import time_zones
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.errors import Invalid
from payment_plans.domain.ids import bare
from payment_plans.domain.merchants.signup_link import AmountRange, SignupLink
from payment_plans.domain.scheduling.calendar import DAY
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.forms.plans import PlanForm, TermsForm
from payment_plans.forms.signup_links import SignupLinkChange, SignupLinkForm
from payment_plans.gateways.catalogue import takes_cards
from payment_plans.services.agreements import plan_drafts
from payment_plans.services.agreements.plan_drafts import Fields
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction


class Choice(NamedTuple):
    """What a link leaves to the payer. Each is None if it does not."""

    amount_cents: int | None = None
    payments: int | None = None


def create(session: Session, form: SignupLinkForm) -> SignupLink:
    def add(tx: Transaction) -> SignupLink:
        link_id = session.app.new_id("sl")
        code = bare(session.merchant_id) + bare(link_id)
        link = tx.add(SignupLink(id=link_id, template_id=form.template_id, code=code))
        _fill(session, tx, link, form)
        _check_offer(session, tx, link)
        return link

    return session.transact(add)


def update(session: Session, link_id: str, form: SignupLinkChange) -> SignupLink:
    """A link can always be disabled, whatever has become of its template."""

    def change(tx: Transaction) -> SignupLink:
        link = tx.get(SignupLink, link_id)
        before = link.template_id, link.amount_range, link.count_choices
        _fill(session, tx, link, form)
        if (link.template_id, link.amount_range, link.count_choices) != before:
            _check_offer(session, tx, link)
        return link

    return session.transact(change)


def fields_for(defaults: Fields, choice: Choice) -> Fields:
    """A total is split evenly over the number of payments chosen, unless their amount is chosen too."""
    chosen: dict[str, int | None] = {"total_count": choice.payments} if choice.payments else {}
    if choice.amount_cents or (choice.payments and "total_amount_cents" in defaults):
        chosen["recurring_amount_cents"] = choice.amount_cents
    return plan_drafts.overlay(defaults, TermsForm.model_validate(chosen), removing=True)


def draft(session: Session, tx: Transaction, template_id: str, fields: Fields) -> Plan:
    form = PlanForm(template_id=template_id, activate_when_ready=True)
    plan = plan_drafts.draft(session, tx, form, defaults=fields)
    if plan.terms.payment_method is InstrumentType.CARD and not takes_cards(session.merchant.gateway):
        raise Invalid("payment_method", "Your gateway takes no cards, so nobody could sign up.")
    return plan


def _fill(session: Session, tx: Transaction, link: SignupLink, form: SignupLinkChange) -> None:
    sent = form.sent()
    link.template_id = form.template_id or link.template_id
    link.enabled = link.enabled if form.enabled is None else form.enabled
    link.max_signups = sent.get("max_signups", link.max_signups)
    if "amount_range" in sent:
        link.amount_range = AmountRange(**dict(form.amount_range)) if form.amount_range else None
    if link.amount_range and link.amount_range.max_cents < link.amount_range.min_cents:
        raise Invalid("amount_range.max_cents", f"Must be at least {link.amount_range.min_cents}.")
    if "count_choices" in sent:
        link.count_choices = tuple(sorted(set(form.count_choices or ()))) or None
    if (day := sent.get("expires_on", link.expires_on)) != link.expires_on:
        zone = session.merchant.time_zone
        if day and day < (today := time_zones.local_date(tx.now, zone)):
            raise Invalid("expires_on", f"Must be today ({today}) or later.")
        link.expires_on, link.ends_at = day, day and time_zones.instant_of(day + DAY, time(0), zone)


def _check_offer(session: Session, tx: Transaction, link: SignupLink) -> None:
    """Each count, at both ends of the range, must give a plan."""
    defaults = plan_drafts.template_defaults(tx, link.template_id)
    if "custom_schedule" in defaults and (link.amount_range or link.count_choices):
        field = "amount_range" if link.amount_range else "count_choices"
        raise Invalid(field, "The template has a custom schedule, which gives every date and amount.")
    ends: dict[str, int | None] = dict(link.amount_range) if link.amount_range else {"": None}
    for end, count in product(ends, link.count_choices or (None,)):
        try:
            draft(session, tx, link.template_id, fields_for(defaults, Choice(ends[end], count)))
        except Invalid as invalid:
            raise _blamed(invalid, end, count) from None


def _blamed(invalid: Invalid, end: str, count: int | None) -> Invalid:
    """The link's own field, in place of the term that it set."""
    fault = invalid.faults[0]
    if end and fault.field in ("recurring_amount_cents", "total_amount_cents"):
        return Invalid(f"amount_range.{end}", fault.message)
    if count and fault.field in ("total_count", "total_amount_cents"):
        return Invalid("count_choices", f"With {count} payments: {fault.message}")
    return Invalid("template_id", f"The template does not give a whole plan. {invalid.detail}")
