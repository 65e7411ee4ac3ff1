"""A visit by whoever holds a link to a customer's own page."""

import re
from dataclasses import dataclass

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.agreements.customer import Customer
from payment_plans.services.payers import portal_links
from payment_plans.services.payers.portal_links import Holder
from payment_plans.services.self_service import customer_actions
from payment_plans.services.self_service.customer_actions import Step
from payment_plans.web import Reply
from portal.visit import Visit, prefix_of


@dataclass
class CustomerVisit(Visit):
    holder: Holder

    @property
    def customer(self) -> Customer:
        return self.holder.customer

    def surroundings(self) -> dict[str, object]:
        return {
            "layout": "customer/layout.html",
            "customer": self.customer,
            "holder": self.holder,
            "mails": portal_links.can_mail(self.session.merchant, self.customer),
            "plan_pages": f"{prefix_of(self.request)}/pay",
            "problem": None,
        }

    def accounts(self) -> list[Account]:
        return customer_actions.accounts(self.session, self.customer.id)

    def rehearsed(self, template: str, step: Step, status: int = 200, /, **values: object) -> Reply:
        """A page that says what `step` would do to each plan."""
        effects = customer_actions.rehearse(self.session, self.secret, step)
        sums = customer_actions.sums(effects)
        shown = " ".join(f"{currency}:{cents}" for currency, cents in sums.items())
        return self.page(
            f"customer/{template}.html", status, effects=effects, sums=sums, shown=shown, **values
        )

    def take(self, step: Step, done: str, *, charges: bool = True) -> Reply:
        return self.change(lambda: self.apply(step, charges=charges), f"?done={done}")

    def apply(self, step: Step, *, charges: bool = True) -> None:
        """A step that `charges` is held to the sums in the form."""
        pairs = re.findall("([A-Z]{3}):([0-9]{1,15})", self.fields.get("today", ""))
        shown = {currency: int(cents) for currency, cents in pairs}
        customer_actions.apply(self.session, self.secret, step, shown if charges else None)
