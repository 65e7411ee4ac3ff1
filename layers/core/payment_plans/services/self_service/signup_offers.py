"""What a sign-up link offers: the account that signing up would make, never committed."""

from dataclasses import dataclass

from payment_plans.domain.accounts import enrolment
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.actor import Actor, ActorType
from payment_plans.domain.agreements.consent import Channel, Evidence
from payment_plans.domain.agreements.customer import Customer, Instrument
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.errors import Conflict, Invalid, NotFound
from payment_plans.domain.merchants.signup_link import Closed, Closure, SignupLink
from payment_plans.services.access.merchants import MERCHANT_ID_LENGTH
from payment_plans.services.agreements import plan_drafts, signup_links
from payment_plans.services.agreements.plan_drafts import Fields
from payment_plans.services.agreements.signup_links import Choice
from payment_plans.services.aliases import digest
from payment_plans.services.app import App
from payment_plans.services.payers import consents
from payment_plans.services.self_service import forecast, new_methods
from payment_plans.services.self_service.forecast import Forecast
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction

CODE_LENGTH = MERCHANT_ID_LENGTH + 26


@dataclass(frozen=True)
class Offer:
    fields: Fields
    account: Account
    forecast: Forecast
    agreement_text: str | None = None

    @property
    def fingerprint(self) -> str:
        """Of all that the page shows. It goes with the form, so that nobody agrees to anything else."""
        plan = self.account.plan
        shown = plan.model_dump_json(include={"name", "description", "terms", "limits"})
        return digest(shown, str(self.forecast.cents), self.agreement_text or "")


def follow(app: App, code: str) -> tuple[Session, SignupLink]:
    if not (len(code) == CODE_LENGTH and code.isascii() and code.isalnum()):
        raise NotFound(SignupLink.noun)
    session = Session(app, f"mer_{code[:MERCHANT_ID_LENGTH]}", actor=Actor(type=ActorType.PAYER))
    return session, session.get(SignupLink, f"sl_{code[MERCHANT_ID_LENGTH:]}")


def defaults_of(session: Session, link: SignupLink) -> Fields:
    """`Closed` unless a sign-up can begin."""
    link.require_open(session.app.now())
    try:
        defaults = plan_drafts.template_defaults(session.begin(), link.template_id)
    except Conflict:
        raise Closed(Closure.UNAVAILABLE) from None
    if "currency" not in defaults:
        raise Closed(Closure.UNAVAILABLE)
    return defaults


def usual_choice(link: SignupLink, defaults: Fields) -> Choice:
    """The template's own, as far as the link allows it."""
    amounts, counts, count = link.amount_range, link.count_choices, defaults.get("total_count")
    amount = defaults.get("recurring_amount_cents", 0)
    return Choice(
        min(max(amount, amounts.min_cents), amounts.max_cents) if amounts else None,
        (count if count in counts else counts[0]) if counts else None,
    )


def closure_of(session: Session, link: SignupLink) -> Closure | None:
    """As a visitor would find it."""
    try:
        defaults = defaults_of(session, link)
        fields = signup_links.fields_for(defaults, usual_choice(link, defaults))
        signup_links.draft(session, session.begin(), link.template_id, fields)
    except Closed as closed:
        return closed.closure
    except Invalid:
        return Closure.UNAVAILABLE
    return None


def of_link(session: Session, link: SignupLink, choice: Choice) -> Offer:
    """`Invalid` names the part of the choice that is wrong."""
    defaults, amounts = defaults_of(session, link), link.amount_range
    if choice.payments not in (link.count_choices or (None,)):
        raise Invalid("count", "Must be one of the link's choices.")
    if not (amounts.min_cents <= (choice.amount_cents or 0) <= amounts.max_cents if amounts else True):
        raise Invalid("amount", "Must be within the link's range.")
    try:
        fields = signup_links.fields_for(defaults, choice if amounts else Choice(payments=choice.payments))
        return of_plan(
            session, fields, signup_links.draft(session, session.begin(), link.template_id, fields)
        )
    except Invalid:
        if choice == usual_choice(link, defaults):
            raise Closed(Closure.UNAVAILABLE) from None
        raise Invalid("plan", "This choice gives payments that cannot be charged.") from None


def of_plan(session: Session, fields: Fields, plan: Plan) -> Offer:
    tx = session.begin()
    instrument = new_methods.stand_in(new_methods.soonest_kind(session, plan.terms), tx.now)
    evidence = Evidence(at=tx.now, channel=Channel.PAYER_PAGE)
    account = enrol(session, tx, plan, Customer(id=session.app.new_id("cus")), instrument, evidence)
    return Offer(fields, account, forecast.of(account), session.merchant.agreement_for(plan))


def enrol(
    session: Session,
    tx: Transaction,
    plan: Plan,
    customer: Customer,
    paid_by: Instrument,
    evidence: Evidence,
    agreement_text: str | None = None,
) -> Account:
    """For the page and for the real thing alike. The consent is the payer's own, and starts the plan."""
    customer.add_instrument(paid_by.but(by_name_only=False), default=True)
    plan.customer_id = customer.id
    account = consents.join(session, tx, tx.add(plan), customer)
    account.consent.authorize(True)
    enrolment.accept(account, evidence, agreement_text)
    account.catch_up()
    return account
