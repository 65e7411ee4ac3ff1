"""Charging while the payer waits on their page, so that their bank can ask them to confirm it.

It only takes sooner what the processor would take. Whatever is not done here stays due.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial

from payment_plans.domain.accounts import permission
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.charge import Lookup, Outcome
from payment_plans.domain.accounts.payment import Payment
from payment_plans.domain.actor import ENGINE, GATEWAY
from payment_plans.domain.collection import billing, in_flight
from payment_plans.domain.errors import Conflict, Sentence
from payment_plans.domain.ids import PayerKey
from payment_plans.gateways.port import GatewayUnavailable
from payment_plans.log import logger
from payment_plans.services import account_store, fan_out
from payment_plans.services.billing import charging
from payment_plans.services.gateway_outage import note_outage
from payment_plans.services.self_service import payer_actions, payer_links
from payment_plans.services.self_service.payer_links import Claim
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction

CLAIM_WITHIN, SEND_WITHIN, READ_WITHIN = 5, 7, 12
"""Seconds into the request after which no such step begins. A charge can take 20 more, and a page has 28."""
MOST_PAYMENTS = 12
MOST_STEPS = 30
"""For one plan. A step that only creates payments claims none."""
HELD = Sentence("Payments cannot be taken at the moment, so nothing was charged. Please try again later.")


@dataclass
class Presence:
    """One request of a payer's."""

    session: Session
    began: float
    """By the wall clock."""
    tried: list[Payment] = field(default_factory=list)
    """As each stood after its attempt."""

    def collect(self, keys: Iterable[PayerKey], shown: Mapping[str, int]) -> None:
        """What is due, up to the sums that the page gave by currency. It stops at the first that fails."""
        with self._on_the_side():
            for key in keys:
                if not self._goes_on() or self.session.app.parameters.hold():
                    return
                self._call_back(key)
                for _ in range(MOST_STEPS):
                    if not (self._goes_on() and self._step(key, shown)):
                        break

    def confirm(self, link: str, sequence: int, amount_cents: int, shown_cents: int | None) -> Claim:
        """For a payment that needs the cardholder. `send` must follow."""
        if self.session.app.parameters.hold():
            raise Conflict(HELD)
        step = payer_actions.confirming(sequence, amount_cents, self._return_url)
        return payer_links.change(self.session, link, step, shown_cents=shown_cents)

    def send(self, claim: Claim) -> None:
        self.tried.append(claim.payment)
        with self._on_the_side():
            self.tried[-1] = charging.send(self.session, *claim, latest=self.began + SEND_WITHIN)

    def come_back(self, payment: Payment) -> None:
        """From the bank's page. That they are back proves nothing, so the gateway is asked."""
        if payment.action_url:
            with self._on_the_side(), self.session.acting_as(GATEWAY):
                charging.ask_gateway(self.session, payment.id, resend=False)

    def call_back(self, key: PayerKey) -> None:
        """After a stop, so that the next page can say what came of it."""
        with self._on_the_side():
            self._call_back(key)

    def can_call_back(self, payment: Payment) -> bool | None:
        """As of now, since a debit is submitted without a word to us. None if the gateway cannot say."""
        if not in_flight.can_call_back(payment):
            return False
        if not self._within(READ_WITHIN):
            return None
        attempt = payment.attempts[-1]
        try:
            found = self.session.gateway.find(
                Lookup(payment.id, attempt.at, reference=attempt.reference, sent_at=attempt.sent_at)
            )
        except GatewayUnavailable as error:
            note_outage(self.session.merchant_id, error, payment.id)
            return None
        return next((each.cancelable for each in found if each.reference == attempt.reference), None)

    def _step(self, key: PayerKey, shown: Mapping[str, int]) -> bool:
        """False once there is no more to do for this payer."""
        account, payment, more = self.session.transact(partial(self._claim, key, shown))
        if payment:
            self.send(Claim(account, payment))
        return more

    def _claim(
        self, key: PayerKey, shown: Mapping[str, int], tx: Transaction
    ) -> tuple[Account, Payment | None, bool]:
        account = account_store.open_account(tx, key)
        currency = account.plan.terms.currency
        left = shown.get(currency, 0) - sum(
            p.charge.amount_cents for p in self.tried if p.currency == currency
        )
        if left <= 0:
            return account, None, False
        billing.run_tasks(account, create=True)
        payment = billing.ready(account)
        if payment and permission.next_amount(account, payment) > left:
            payment, left = None, 0
        if payment:
            billing.claim(account, self._return_url(account, payment))
        account_store.save_account(self.session, tx, account)
        due = account.payer.due
        return account, payment, payment is not None or bool(left and due and due <= tx.now)

    def _call_back(self, key: PayerKey) -> None:
        account = self.session.read(lambda tx: account_store.open_account(tx, key))
        for payment in filter(in_flight.can_call_back, account.owed):
            if payment.attempts[-1].cancel_asked and self._within(READ_WITHIN):
                charging.ask_gateway(self.session, payment.id, resend=False)

    def _goes_on(self) -> bool:
        return self._within(CLAIM_WITHIN) and len(self.tried) < MOST_PAYMENTS and all(map(_taken, self.tried))

    def _within(self, seconds: int) -> bool:
        return self.session.app.wall_time() - self.began <= seconds

    def _return_url(self, account: Account, payment: Payment) -> str:
        """Always under the plan's link. It is stored, which a link to the customer's own page never is."""
        return f"{self.session.viewpoint.base_url}/pay/{account.consent.link}/bank/{payment.id}/back"

    @contextmanager
    def _on_the_side(self) -> Iterator[None]:
        """The payer's own change is committed, and no failure here may make it look undone."""
        try:
            with self.session.acting_as(ENGINE):
                yield
            fan_out.follow_up(self.session)
        except Exception:
            logger.exception("Follow-up left to the processor")


def _taken(payment: Payment) -> bool:
    if payment.refused or payment.action_url or not payment.attempts:
        return False
    return payment.attempts[-1].outcome in (Outcome.SUCCEEDED, Outcome.PENDING)
