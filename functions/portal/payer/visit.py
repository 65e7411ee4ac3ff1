"""A visit by whoever holds a consent's link."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

from payment_plans.domain.accounts.payment import Payment
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.errors import Conflict, NotFound
from payment_plans.domain.ids import PayerKey, split_payment_id
from payment_plans.services.billing.payer_present import Presence
from payment_plans.services.self_service import payer_links
from payment_plans.services.self_service.payer_actions import Browser, agreement_mark
from payment_plans.services.self_service.payer_links import Claim
from payment_plans.web import Reply
from portal import outcomes
from portal.outcomes import Outcomes
from portal.payer.offers import Offers
from portal.payer.statement import Statement
from portal.visit import Visit

T = TypeVar("T")


@dataclass
class PayerVisit(Visit):
    browser: Browser

    @cached_property
    def presence(self) -> Presence:
        return Presence(self.session, self.began)

    @cached_property
    def key(self) -> PayerKey:
        consent = payer_links.look(self.session, self.link).consent
        return PayerKey(consent.plan_id, consent.customer_id)

    @property
    def link(self) -> str:
        return self.secret

    def pay(
        self, use_case: Callable[[], T], then: str | Callable[[T], str], shown_cents: int | None
    ) -> Reply:
        """For a step that can lead to a charge: what the page said is due at once is charged on the spot."""
        return self.change(
            use_case, then, partial(self._collect, self.key, shown_cents) if shown_cents else None
        )

    def _collect(self, key: PayerKey, shown_cents: int, result: object, path: str) -> str:
        if isinstance(result, Claim):
            self.presence.send(result)
        currency = self.session.get(Plan, key.plan_id).terms.currency
        self.presence.collect([key], {currency: shown_cents})
        return outcomes.path_after(path, self.presence.tried)

    def payment(self, payment_id: str) -> Payment:
        """One of this link's own."""
        account, parts = payer_links.look(self.session, self.link).account, split_payment_id(payment_id)
        if account is None or parts is None or parts[0] != account.payer.key:
            raise NotFound("page")
        return self.session.get(Payment, payment_id)

    def statement(self) -> Statement:
        """For the pages that change something."""
        statement = Statement(payer_links.live_account(payer_links.look(self.session, self.link)))
        if not statement.open:
            raise Conflict("This plan is over, so nothing can be changed here.")
        return statement

    def about(self, statement: Statement, template: str, status: int = 200, /, **values: object) -> Reply:
        account = statement.account
        agreement = self.session.merchant.agreement_for(account.plan)
        shared = {
            "agreement": agreement,
            "agreement_mark": agreement_mark(agreement),
            "statement": statement,
            "offers": Offers(self.session, self.link, account),
            "account": account,
            "plan": account.plan,
            "consent": account.consent,
            "currency": account.plan.terms.currency,
            "problem": None,
            "outcomes": Outcomes(outcomes.named(self, lambda key: key == account.payer.key), [account]),
        }
        return self.page(f"payer/{template}.html", status, **shared | values)
