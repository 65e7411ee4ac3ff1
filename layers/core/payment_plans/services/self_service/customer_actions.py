"""What a customer can do from their own page. Each step concerns all their plans, and can be rehearsed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.agreements.customer import Customer, DebitAuthorization, Instrument
from payment_plans.domain.agreements.payer import Payer
from payment_plans.domain.agreements.plan_states import PlanState
from payment_plans.domain.errors import Conflict
from payment_plans.domain.ids import PayerKey
from payment_plans.services import account_store, fan_out
from payment_plans.services.payers import portal_links
from payment_plans.services.self_service import forecast, new_methods
from payment_plans.services.self_service.forecast import Forecast
from payment_plans.services.session import Session
from payment_plans.store import listing
from payment_plans.store.transaction import Transaction

Step = Callable[[Customer, datetime], object]


@dataclass(frozen=True)
class Effect:
    """Of a step, on one plan that is being paid."""

    before: Account
    after: Forecast

    @property
    def recovers(self) -> bool:
        stopped = self.before.payer.suspension is not None or self.before.instrument is None
        return stopped and self.after.account.payer.suspension is None and bool(self.after.account.instrument)


def accounts(session: Session, customer_id: str) -> list[Account]:
    """Newest plan first."""
    keys = payer_keys(session, customer_id)
    return session.read(lambda tx: [account_store.open_account(tx.apart(), key) for key in keys])


def rehearse(session: Session, token: str, step: Step) -> list[Effect]:
    return session.read(lambda tx: _effects(session, tx, _take(tx, token, step)))


def sums(effects: list[Effect]) -> dict[str, int]:
    """What is charged at once, by currency."""
    found: dict[str, int] = {}
    for after in (effect.after for effect in effects if effect.after.cents):
        found[after.currency] = found.get(after.currency, 0) + after.cents
    return found


def has_grown(session: Session, tx: Transaction, changed: Customer, shown: Mapping[str, int]) -> bool:
    charged = sums(_effects(session, tx, changed))
    return any(cents > shown.get(currency, 0) for currency, cents in charged.items())


def apply(session: Session, token: str, step: Step, shown: Mapping[str, int] | None = None) -> None:
    """`shown` holds the sums that the page gave. If one has grown since, nothing changes."""
    session.transact(lambda tx: _take_as_shown(session, tx, token, step, shown))
    fan_out.follow_up(session)


def finish_setup(session: Session, token: str, setup_id: str, shown: Mapping[str, int]) -> None:
    """It changes nothing if the gateway's event, or an earlier visit, has put the instrument to use."""
    customer = session.read(lambda tx: portal_links.follow(tx, token)).customer
    if new_methods.is_used(session.begin(), setup_id):
        return
    new = new_methods.inspected(session, session.gateway.finish_setup(setup_id, customer.id))

    def run(tx: Transaction) -> None:
        if not new_methods.is_used(tx, setup_id):
            changed = _take_as_shown(session, tx, token, adding(new), shown)
            new_methods.note_finished(tx, setup_id, new_methods.keep(changed, new), used=True)

    session.transact(run)
    fan_out.follow_up(session)


def request_link(session: Session, token: str, language: str | None = None) -> None:
    """The one thing that an expired link can do."""
    session.transact(
        lambda tx: portal_links.request_mail(session, tx, portal_links.follow(tx, token).customer, language)
    )
    portal_links.hint_mail(session)


def adding(new: Instrument) -> Step:
    return lambda customer, now: customer.make_default(new_methods.keep(customer, new).id, now)


def making_default(instrument_id: str) -> Step:
    return lambda customer, now: customer.make_default(instrument_id, now)


def removing(instrument_id: str) -> Step:
    return lambda customer, now: customer.remove_instrument(instrument_id, now)


def limiting(limit_cents: int, currency: str) -> Step:
    return _authorizing(enabled=True, limit_cents=limit_cents, currency=currency)


def withdrawing() -> Step:
    return _authorizing(enabled=False)


def opting_out(of_texts: bool) -> Step:
    return lambda customer, now: setattr(customer, "text_opt_out", of_texts)


def _authorizing(**changes: object) -> Step:
    def authorize(customer: Customer, now: datetime) -> None:
        none = DebitAuthorization(enabled=False, created_at=now, updated_at=now, version=0)
        old = customer.authorization or none
        customer.authorize(old.but(**changes, updated_at=now, version=old.version + 1))

    return authorize


def _take(tx: Transaction, token: str, step: Step) -> Customer:
    holder = portal_links.follow(tx, token)
    if holder.expired:
        raise Conflict("This link has expired, so nothing was changed.")
    step(holder.customer, tx.now)
    return holder.customer


def _take_as_shown(
    session: Session, tx: Transaction, token: str, step: Step, shown: Mapping[str, int] | None
) -> Customer:
    customer = _take(tx, token, step)
    if shown is not None and has_grown(session, tx, customer, shown):
        raise Conflict(forecast.GROWN)
    return customer


def _effects(session: Session, tx: Transaction, changed: Customer) -> list[Effect]:
    effects = []
    for key in payer_keys(session, changed.id):
        before = account_store.open_account(tx.apart(), key)
        if before.consent.accepted and before.plan.state is not PlanState.CLOSED:
            after = account_store.load_account(tx.apart(), key)
            after.customer = changed
            effects.append(Effect(before, forecast.of(after)))
    return effects


def payer_keys(session: Session, customer_id: str) -> list[PayerKey]:
    return [p.key for p in listing.children(session.app.table, session.merchant_id, Payer, customer_id)]
