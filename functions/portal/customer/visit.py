"""A visit by whoever holds a link to a customer's own page."""

from collections.abc import Callable
from dataclasses import dataclass

from payment_plans.domain.accounts.account import Account
from payment_plans.domain.agreements.customer import Customer
from payment_plans.services.billing.payer_present import Presence
from payment_plans.services.payers import portal_links
from payment_plans.services.payers.portal_links import Holder
from payment_plans.services.self_service import customer_actions
from payment_plans.services.self_service.customer_actions import Step
from payment_plans.services.self_service.purposes import read_sums, write_sums
from payment_plans.web import Reply
from portal import outcomes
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
        return self.page(
            f"customer/{template}.html", status, effects=effects, sums=sums, shown=write_sums(sums), **values
        )

    @property
    def shown(self) -> dict[str, int]:
        """The sums in the form."""
        return read_sums(self.fields.get("today", ""))

    def take(self, step: Step, done: str, *, charges: bool = True) -> Reply:
        """A step that `charges` is held to the sums in the form."""
        shown = self.shown if charges else None
        return self.pay(lambda: customer_actions.apply(self.session, self.secret, step, shown), done)

    def pay(self, use_case: Callable[[], None], done: str) -> Reply:
        """What the page said is due at once is charged on the spot."""
        return self.change(use_case, f"?done={done}", self._collect if self.shown else None)

    def _collect(self, _: None, path: str) -> str:
        presence = Presence(self.session, self.began)
        presence.collect(customer_actions.payer_keys(self.session, self.customer.id), self.shown)
        return outcomes.path_after(path, presence.tried)
