"""Which instrument a payer is charged on, and when a new default takes its place."""

from typing import NamedTuple

from payment_plans.domain.accounts.payment import Payment, PaymentState
from payment_plans.domain.agreements.consent import Consent
from payment_plans.domain.agreements.customer import Customer, Instrument
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.agreements.plan_states import Reason


class InstrumentChoice(NamedTuple):
    plan: Plan
    consent: Consent
    customer: Customer

    @property
    def instrument(self) -> Instrument | None:
        kind, pin = self.plan.terms.payment_method, self.pin
        if pin is None:
            return self.customer.choose(kind)
        named = self.customer.usable(pin.payment_instrument_id)
        return named if named and (pin is self.plan or kind in (None, named.type)) else None

    @property
    def pin(self) -> Plan | Consent | None:
        """Whichever names an instrument for this payer. With none, the plan follows the default."""
        if self.consent.payment_instrument_id:
            return self.consent
        own = self.plan.customer_id == self.customer.id
        return self.plan if own and self.plan.payment_instrument_id else None

    @property
    def default_can_rescue(self) -> bool:
        plan, customer = self.plan, self.customer
        default = customer.usable(customer.default_id)
        if default is None or plan.terms.payment_method not in (None, default.type):
            return False
        return plan.state_reason is not Reason.CANCELED and customer.default_chosen_for in (None, plan.id)

    def turn_to_a_newer_default(self, owed: list[Payment], *, was_suspended: bool) -> None:
        customer, pin = self.customer, self.pin
        newer = pin is not None and customer.default_revision > pin.pinned_at_revision
        if pin and newer and (was_suspended or self._failing(pin.payment_instrument_id, owed)):
            pin.payment_instrument_id, pin.pinned_at_revision = customer.default_id, customer.default_revision

    def _failing(self, named: str | None, owed: list[Payment]) -> bool:
        """Whether the one named is of no use, or was deleted or declined before the present default."""
        revision = self.customer.default_revision
        if self.instrument is None:
            return revision > self.customer.removed_at_revision.get(named or "", -1)
        to_try_again = (p for p in owed if p.state is PaymentState.RETRYING or p.awaits_retry)
        latest = (payment.attempts[-1] for payment in to_try_again if payment.attempts)
        return any(each.instrument_id == named and each.default_revision < revision for each in latest)
