"""The contract's bench for a Stripe test account. See `make test-gateway`."""

import os
import time
from dataclasses import replace
from random import Random
from types import MappingProxyType

import pytest
import stripe

from payment_plans.domain.errors import Invalid
from payment_plans.gateways.stripe import STRIPE_API, credentials
from payment_plans.gateways.stripe.connection import Connection
from payment_plans.gateways.stripe.gateway import StripeGateway
from tests.gateways.benches import RETURN_URL, AccountBench

# Stripe's cards that decline for a given reason cannot be attached to a customer.
TEST_METHODS = {
    "tok_ok": "pm_card_visa",
    "tok_insufficient_funds": "pm_card_chargeCustomerFail",
    "tok_authentication_required": "pm_card_authenticationRequired",
    "tok_bank_ok": "pm_usBankAccount_success",
    "tok_bank_insufficient_funds": "pm_usBankAccount_insufficientFunds",
}
DEPOSIT_CODE = "SM11AA"


class StripeAccountBench(AccountBench):
    abilities = frozenset({"cards", "recipients", "authentication", "cancels", "refunds_there"})
    currencies = ("USD",)
    """Stripe judges the minimum in the currency that the account settles in."""
    codes = MappingProxyType({"insufficient_funds": "generic_decline"})

    def __init__(self):
        super().__init__()
        try:
            self.key = credentials.api_key({"api_key": os.environ.get("STRIPE_API_KEY")}, live=False)
        except Invalid:
            pytest.exit("STRIPE_API_KEY must be a test key, which starts sk_test_ or rk_test_.")
        self.base, self.customers = os.environ.get("STRIPE_API_BASE") or STRIPE_API, []
        stripe.enable_telemetry = False
        self.v1 = stripe.StripeClient(self.key, base_addresses={"api": self.base}).v1
        self.gateway = self.gateway_of("mer_a")

    def gateway_of(self, merchant_id):
        reach = (self.base, lambda: {"api_key": self.key}, time.monotonic, time.sleep, Random())
        return StripeGateway(Connection(f"{merchant_id}_{self.run}", False, *reach), lambda: self.now)

    def save(self, token):
        if token not in TEST_METHODS:
            pytest.skip(f"Stripe has no counterpart of {token}.")
        self.customers.append(self.v1.customers.create({"description": "payment-plans contract"}).id)
        owner = {"customer": self.customers[-1]}
        if not token.startswith("tok_bank"):
            return self.v1.payment_methods.attach(TEST_METHODS[token], owner).id
        setup = self.v1.setup_intents.create(
            owner
            | {
                "payment_method": TEST_METHODS[token],
                "allowed_payment_method_types": ["us_bank_account"],
                "mandate_data": {"customer_acceptance": {"type": "offline"}},
                "confirm": True,
            }
        )
        if setup.status == "requires_action":
            self.v1.setup_intents.verify_microdeposits(setup.id, {"descriptor_code": DEPOSIT_CODE})
        return setup.payment_method

    def cancelable(self):
        return replace(self.attempt("tok_authentication_required"), return_url=RETURN_URL)

    def authenticate(self, url, passes):
        pytest.skip("It needs a person on Stripe's page.")

    def refund_there(self, reference, cents):
        self.v1.refunds.create({"payment_intent": reference, "amount": cents})

    @property
    def charges(self):
        return len(self._intents())

    @property
    def refunded(self):
        return sum(intent.latest_charge.amount_refunded for intent in self._intents())

    def close(self):
        """What it made stays, to be seen in the Dashboard."""

    def _intents(self):
        lists = ({"customer": customer, "expand": ["data.latest_charge"]} for customer in self.customers)
        return [intent for query in lists for intent in self.v1.payment_intents.list(query).data]
