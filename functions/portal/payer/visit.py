"""A visit by whoever holds a consent's link."""

from dataclasses import dataclass

from payment_plans.domain.errors import Conflict
from payment_plans.services.self_service import payer_links
from payment_plans.services.self_service.payer_actions import Browser
from payment_plans.web import Reply
from portal.payer.offers import Offers
from portal.payer.statement import Statement
from portal.visit import Visit


@dataclass
class PayerVisit(Visit):
    browser: Browser

    @property
    def link(self) -> str:
        return self.secret

    def statement(self) -> Statement:
        """For the pages that change something."""
        statement = Statement(payer_links.live_account(payer_links.look(self.session, self.link)))
        if not statement.open:
            raise Conflict("This plan is over, so nothing can be changed here.")
        return statement

    def about(self, statement: Statement, template: str, status: int = 200, /, **values: object) -> Reply:
        account = statement.account
        shared = {
            "statement": statement,
            "offers": Offers(self.session, self.link, account),
            "account": account,
            "plan": account.plan,
            "consent": account.consent,
            "currency": account.plan.terms.currency,
            "problem": None,
        }
        return self.page(f"payer/{template}.html", status, **shared | values)
