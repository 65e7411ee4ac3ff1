"""A payer together with all that decides what they are charged: the unit of every billing change.

Nothing is pushed to an account. Whoever opens one first has it `catch_up` with the plan and
the customer, so a payer whom a change has not reached yet still cannot be charged against it.
"""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from payment_plans.domain.accounts.payment import Payment, PaymentState, Resolution
from payment_plans.domain.agreements.consent import Consent
from payment_plans.domain.agreements.customer import Customer, Instrument
from payment_plans.domain.agreements.payer import Payer, Suspension
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.agreements.plan_states import PlanState, Reason
from payment_plans.domain.event_types import EventType
from payment_plans.domain.money import Debt
from payment_plans.domain.scheduling.calendar import DAY
from payment_plans.domain.scheduling.progress import Gap, Progress
from payment_plans.domain.scheduling.schedule import Schedule, Upcoming
from payment_plans.domain.totals import MoneyTotals


@dataclass
class Account:
    plan: Plan
    customer: Customer
    payer: Payer
    consent: Consent
    now: datetime
    payments: dict[int, Payment] = field(default_factory=dict)
    """By sequence number: all that are owed, and any other that the change concerns."""

    @cached_property
    def schedule(self) -> Schedule:
        return self.plan.schedule

    @property
    def booked_pause(self) -> Gap | None:
        """What is still to come of a pause with a booked end. With no total, it can change the sum."""
        plan, terms, progress = self.plan, self.plan.terms, self.payer.progress
        if not (plan.resume_on and terms.bounded and terms.total_amount_cents is None):
            return None
        if plan.suspend_on:
            return Gap(first=plan.suspend_on, until=plan.resume_on)
        if plan.running:
            return None
        today = terms.today(self.now)
        return Gap(
            first=max(today, progress.gaps[-1].first) if progress.paused else today, until=plan.resume_on
        )

    @property
    def booked_schedule(self) -> Schedule:
        """Gives the amounts. A booking can be called off, so only `schedule` says that a payer is done."""
        pause = self.booked_pause
        return Schedule(self.plan.terms, self.plan.limits, pause) if pause else self.schedule

    @property
    def owed(self) -> list[Payment]:
        return [self.payments[sequence] for sequence in self.payer.owed]

    @property
    def waiting(self) -> list[Payment]:
        """Owed, and neither at the gateway nor an extra payment yet to be collected."""
        return [p for p in self.owed if p.state is not PaymentState.PROCESSING and not p.offered]

    @property
    def uncollected_extra(self) -> Payment | None:
        """The extra payment that is not collected yet. There is at most one."""
        return next((payment for payment in self.owed if payment.offered), None)

    @property
    def credited_extra(self) -> Payment | None:
        """That extra payment, while the schedule is shortened for it."""
        extra = self.uncollected_extra
        return extra if extra and extra.credited else None

    @property
    def remaining(self) -> int:
        """Only for bounded terms. An extra payment lowers it once it is collected."""
        counted = (payment for payment in self.owed if payment.credited or not payment.offered)
        return max(0, self.booked_schedule.unbilled(self.outlook) + sum(p.debt.principal for p in counted))

    @property
    def surplus(self) -> int:
        """What extra payments cover beyond the dates to come, and so of open payments."""
        if not (self.payer.progress.credit and self.plan.terms.bounded):
            return 0
        return max(0, -self.booked_schedule.unbilled(self.outlook))

    @property
    def instrument(self) -> Instrument | None:
        if self._pinned:
            return self.customer.usable(self.plan.payment_instrument_id)
        return self.customer.choose(self.plan.terms.payment_method)

    @property
    def next_payment(self) -> Upcoming | None:
        """The next one to create, if the payer is being billed."""
        if self.payer.progress.paused:
            return None
        return self.booked_schedule.next(self.payer.progress, self.payer.active_since or self.now)

    @property
    def outlook(self) -> Progress:
        """Where the payer would stand if whatever stops them ended now."""
        progress = self.payer.progress
        saw_it_through = self.plan.state_reason is Reason.COMPLETED and self.consent.accepted
        if self.plan.state is PlanState.CLOSED and not saw_it_through:
            return progress.resumed_on(progress.gaps[-1].first) if progress.paused else progress
        return progress.resumed_on(self.plan.terms.today(self.now))

    def catch_up(self) -> None:
        payer = self.payer
        self.plan.apply_bookings(self.now)
        for move in self.plan.moves:
            if move.number > payer.seen_move:
                payer.seen_move, payer.plan_running = move.number, move.running
                if move.withdraws:
                    self.withdraw_all()
                if move.recasts:
                    payer.progress = payer.progress.stopped().but(edits=())
                if move.lifts and payer.suspension:
                    self.lift()
                self.start_or_pause(move.at)
        self._notice_new_default()
        self.start_or_pause(self.now)

    def start_or_pause(self, at: datetime) -> None:
        """Record that dates from `at` on are, or are not, billed."""
        payer, terms = self.payer, self.plan.terms
        today = terms.today(at)
        if not (payer.plan_running and self.consent.accepted) or payer.suspension:
            first = today if at <= terms.process_at(today) else today + DAY
            payer.progress = payer.progress.paused_from(first)
            return
        resumed = payer.progress.resumed_on(today)
        # Dates that an extra payment covers stay owed until it has been set against them, or has failed.
        covering = self.credited_extra or (resumed.credit and not resumed.paid_off)
        if self.schedule.next(resumed, at) is None and not covering:
            # Should more fall due later, through new terms or a decline, no past date is billed.
            payer.progress = payer.progress.stopped()
        elif payer.progress.paused:
            payer.progress, payer.active_since = resumed, at

    def suspend(self, default_revision: int) -> None:
        if self.consent.accepted:
            self.payer.suspension = Suspension(default_revision=default_revision)
            self.start_or_pause(self.now)

    def lift(self) -> None:
        self.payer.suspension, self.payer.declines = None, 0
        self.payer.round += 1

    def withdraw_all(self) -> None:
        """Mark the open payments for withdrawal. Each is then canceled as a task, a few to a transaction."""
        self.payer.epoch += 1
        self.payer.progress = self.payer.progress.stopped()

    def to_be_withdrawn(self, payment: Payment) -> bool:
        spared = (PaymentState.PROCESSING, PaymentState.RETURNED)
        return payment.owed and payment.epoch < self.payer.epoch and payment.state not in spared

    def withdraw(self, payment: Payment) -> None:
        if self.plan.terms.bounded and not payment.offered:
            self.payer.progress = self.schedule.put_back(
                self.payer.progress, payment.origin, payment.own, payment.carried
            )
        self.resolve(payment, PaymentState.CANCELED, Resolution.WITHDRAWN)
        payment.record(EventType.PAYMENT_CANCELED)

    def owe(self, payment: Payment) -> None:
        payment.resolution = None
        self.payments[payment.sequence] = payment
        self.payer.owed = tuple(sorted({*self.payer.owed, payment.sequence}))

    def resolve(self, payment: Payment, state: PaymentState, resolution: Resolution) -> None:
        if payment.extra and payment.offered:
            paid = state is PaymentState.SUCCEEDED
            self.credit(payment, paid)
            payment.extra = payment.extra.but(offered=not paid)
            resolution = resolution if paid else Resolution.DROPPED
        payment.enter(state)
        payment.resolution, payment.by_hand = resolution, False
        self.payer.owed = tuple(n for n in self.payer.owed if n != payment.sequence)

    def credit(self, payment: Payment, credited: bool) -> None:
        """Take an extra payment off the end of the plan, or put that end back."""
        if payment.extra and payment.credited != credited:
            progress, cents = self.payer.progress, payment.own.principal
            credit = progress.credit + (cents if credited else -cents)
            # What it has already taken off a payment is owed at the end, or with the next if too small.
            progress, short = progress.but(credit=max(0, credit)), Debt(principal=max(0, -credit))
            if short.cents < self.plan.limits.minimum:
                self.payer.progress = progress.but(carry=progress.carry + short)
            else:
                self.payer.progress = progress.deferring(short)
            payment.extra = payment.extra.but(credited=credited)

    def take(self, **cents: int) -> None:
        self.payer.takings += MoneyTotals(**cents)

    @property
    def _pinned(self) -> bool:
        return bool(self.plan.payment_instrument_id) and self.plan.customer_id == self.customer.id

    def _notice_new_default(self) -> None:
        plan, customer, suspension = self.plan, self.customer, self.payer.suspension
        default = customer.usable(customer.default_id)
        if default is None or plan.terms.payment_method not in (None, default.type):
            return
        if plan.state is PlanState.CLOSED:
            return
        lifts = suspension is not None and customer.default_revision > suspension.default_revision
        if lifts:
            self.lift()
        newer = customer.default_revision > plan.pinned_at_revision
        if self._pinned and newer and (lifts or self.instrument is None):
            plan.payment_instrument_id = default.id
            plan.pinned_at_revision = customer.default_revision
