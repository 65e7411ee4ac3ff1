"""An instrument that a payer chooses for one plan. No other plan of theirs moves because of it."""

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.agreements.payer import Payer
from payment_plans.domain.agreements.plan_states import PlanState
from payment_plans.services import account_store
from payment_plans.services.session import Session
from payment_plans.store import listing
from payment_plans.store.transaction import Transaction

PLANS_LOOKED_AT = 50
"""A customer with more is taken to have one that follows the default."""


def choose(session: Session, tx: Transaction, account: Account, instrument_id: str) -> None:
    consent, before = account.consent, account.instrument
    consent.payment_instrument_id, consent.pinned_at_revision = (
        instrument_id,
        account.customer.default_revision,
    )
    consent.unconfirmed_instrument_id = None
    if consent.accepted:
        if account.payer.suspension and (before is None or before.id != instrument_id):
            account.lift()
        put_to_use(session, tx, account)


def put_to_use(session: Session, tx: Transaction, account: Account) -> None:
    """Once the consent is accepted. The choice of the plan's own customer is kept on the plan."""
    plan, customer, consent = account.plan, account.customer, account.consent
    chosen = customer.usable(consent.payment_instrument_id)
    if chosen is None:
        return
    if chosen.id != customer.default_id and not _others_follow_the_default(session, tx, account):
        customer.make_default(chosen.id, account.now)
        customer.default_chosen_for = plan.id
    is_default = chosen.id == customer.default_id
    if plan.customer_id == customer.id and (plan.payment_instrument_id or not is_default):
        plan.payment_instrument_id, plan.pinned_at_revision = chosen.id, customer.default_revision
    if is_default or plan.customer_id == customer.id:
        consent.payment_instrument_id = None


def _others_follow_the_default(session: Session, tx: Transaction, account: Account) -> bool:
    payers = listing.children(session.app.table, session.merchant_id, Payer, account.customer.id)
    others = (payer.key for payer in payers if payer.id != account.payer.id)
    return any(
        number >= PLANS_LOOKED_AT or _follows(account_store.open_account(tx.apart(), key))
        for number, key in enumerate(others)
    )


def _follows(other: Account) -> bool:
    """One that names an instrument turns to a new default when that instrument fails."""
    if other.plan.state is PlanState.CLOSED or not other.consent.live:
        return False
    return (
        other.choice.pin is None
        or other.instrument is None
        or bool(other.payer.owed or other.payer.suspension)
    )
