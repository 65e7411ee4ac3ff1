"""The GoCardless gateway on its own: against the stand-in, and against a sandbox account."""

import time
from random import Random
from types import MappingProxyType
from urllib.parse import parse_qs, urlsplit

import gocardless_pro
import pytest

from payment_plans.domain.accounts.charge import Outcome, RefundState
from payment_plans.gateways.access import Access
from payment_plans.gateways.catalogue import VENDORS
from payment_plans.gateways.gocardless.gateway import connect
from payment_plans_cli.commands import local
from tests.gateways.benches import AccountBench, Bench
from tests.gateways.gocardless.stand_in.server import KEY_LIFE, StandIn

FATES = {
    "tok_bank_ok": (),
    "tok_lost_reply": (),
    "tok_bank_insufficient_funds": ("fails insufficient_funds",),
    "tok_declines_twice": ("fails insufficient_funds", "fails insufficient_funds", "pays"),
    "tok_bank_returned": ("fails_late insufficient_funds",),
    "tok_bank_unauthorized": ("charged_back authorisation_disputed",),
}


def flow_of(url):
    return parse_qs(urlsplit(url).query)["id"][0]


class GoCardlessBench(Bench):
    """In live mode, which the sandbox cannot reach. A token is one of the sandbox's, or a fate."""

    abilities = frozenset(
        {"cancels", "events", "payouts", "refunds_there", "chargebacks", "mandates", "setups"}
    )
    currency, currencies = "GBP", ("GBP", "USD", "AUD", "CAD", "EUR")
    codes = MappingProxyType({"debit_not_authorized": "authorisation_disputed"})
    key_life, refundable_after = KEY_LIFE, KEY_LIFE / 4

    def __init__(self):
        self.site = StandIn(lambda: self.now, "live_stand-in")
        self.books, self.credentials, self.slept = self.site.books, self.site.credentials, []
        self.gateway = self.gateway_of("mer_a")
        self.close, self.deliveries = self.site.close, self.site.webhooks
        self.refund_there, self.cancelable = self.books.refund, self.attempt
        self.charge_back, self.reinstate = self.books.charge_back, self.books.cancel_chargeback
        self.end_mandate, self.restore_mandate = self.books.end_mandate, self.books.reinstate_mandate

    def gateway_of(self, merchant_id, live=True):
        times = (lambda: sum(self.slept), self.slept.append, Random(0), lambda: self.now)
        return connect(Access(merchant_id, live, self.site.url, lambda: self.credentials, *times))

    def instrument(self, token, currency, **facts):
        mandate = self.books.mandate(currency, *FATES.get(token, [token]), **facts)
        if token == "tok_lost_reply":
            self.site.losing_replies.add(mandate)
        return mandate

    def pay_out(self):
        self.books.pay_out(recoup=True)

    def complete_setup(self, url):
        return self.books.fulfil(flow_of(url))

    @property
    def requests(self):
        return len(self.site.requests)

    @property
    def charges(self):
        return len(self.books.all("payments"))

    @property
    def refunded(self):
        return sum(payment["amount_refunded"] for payment in self.books.all("payments"))


class GoCardlessAccountBench(AccountBench):
    """It makes mandates from GoCardless's test bank details, and settles by its scenario simulators."""

    abilities = frozenset({"cancels"})
    currency, currencies = "GBP", ("GBP",)
    _PAYERS = MappingProxyType(
        {
            "GBP": (
                {"country_code": "GB", "city": "London", "postal_code": "E8 3GX"},
                {"branch_code": "200000", "account_number": "55779911"},
                {"scheme": "bacs"},
            ),
            "USD": (
                {"country_code": "US", "city": "New York", "postal_code": "10001", "region": "NY"},
                {"bank_code": "026073150", "account_number": "2715500356", "account_type": "checking"},
                {"scheme": "ach", "authorisation_source": "web", "payer_ip_address": "192.0.2.1"},
            ),
        }
    )

    def __init__(self):
        super().__init__()
        options = local._vendor_options(VENDORS["gocardless"])
        self.credentials, self.url = options["credentials"], options["gocardless_api_base"]
        self.client = gocardless_pro.Client(self.credentials["access_token"], base_url=self.url)
        self.gateway, self.mandates, self.cancelable = self.gateway_of("mer_a"), [], self.attempt

    def gateway_of(self, merchant_id):
        times = (time.time, time.sleep, Random(), lambda: self.now)
        return connect(Access(merchant_id, False, self.url, lambda: self.credentials, *times))

    def close(self):
        """A sandbox account needs no tidying."""

    def attempt(self, token=None, payment_id="pi_a", amount_cents=1000, currency=None):
        """An account's own limit is far below the engine's: 5,000.00 GBP at first."""
        if amount_cents > 500_000:
            pytest.skip("The account's own limit is lower.")
        return super().attempt(token, payment_id, amount_cents, currency)

    def instrument(self, token, currency):
        if token != "tok_bank_ok":
            pytest.skip("A sandbox account cannot stage this.")
        place, bank, terms = self._PAYERS[currency]
        person = {"given_name": "Test", "family_name": "Payer", "email": "payer@example.com"}
        customer = self.client.customers.create(person | place | {"address_line1": "1 High Street"})
        holder = {"account_holder_name": "Test Payer", "country_code": place["country_code"]}
        account = self.client.customer_bank_accounts.create(
            bank | holder | {"links": {"customer": customer.id}}
        )
        mandate = self.client.mandates.create(terms | {"links": {"customer_bank_account": account.id}})
        if currency == "GBP":
            self._simulate("mandate_activated", mandate.id)
        self.mandates.append(mandate.id)
        return mandate.id

    def settle(self, charge, result):
        if result.outcome is Outcome.PENDING:
            self._simulate("payment_confirmed", result.reference)
        return self.find(charge, result.reference)[0]

    def refund(self, order):
        result = self.gateway.refund(order)
        if result.state is RefundState.PENDING:
            self._simulate("refund_paid", result.reference)
        return self.gateway.refund(order)

    def _simulate(self, scenario, resource):
        self.client.scenario_simulators.run(scenario, {"links": {"resource": resource}})

    @property
    def _payments(self):
        return [p for each in self.mandates for p in self.client.payments.all({"mandate": each})]

    @property
    def charges(self):
        return len(self._payments)

    @property
    def refunded(self):
        return sum(payment.amount_refunded for payment in self._payments)
