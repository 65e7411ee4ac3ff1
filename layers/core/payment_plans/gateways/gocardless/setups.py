"""Setting up a mandate on GoCardless's own page: a billing request, and a flow that fulfils it."""

import re

from payment_plans.domain.errors import Invalid, Sentence
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.gateways.gocardless import schemes
from payment_plans.gateways.gocardless.connection import PAUSES, Exchange, Rejected
from payment_plans.gateways.gocardless.objects import CUSTOMER, MERCHANT, PURPOSE, BillingRequest, Flow, ours
from payment_plans.gateways.port import Setup


def start(exchange: Exchange, setup: Setup) -> str:
    if setup.kind is InstrumentType.CARD:
        raise Invalid("payment_method", "GoCardless takes no cards, only bank debits.")
    try:
        request = _request(exchange, setup, setup.gateway_customer)
    except Rejected:
        if not setup.gateway_customer:
            raise
        request = _request(exchange, setup, None)  # Removed at GoCardless; the payer must still get on.
    joint = "&" if "?" in setup.return_url else "?"
    fields = {
        "links": {"billing_request": request.id},
        "lock_currency": True,
        "redirect_uri": f"{setup.return_url}{joint}setup={request.id}",
        "exit_uri": setup.return_url,
    }
    return exchange.create(Flow, "BillingRequestFlows", fields).authorisation_url


def finish(exchange: Exchange, setup_id: str, customer_id: str) -> str:
    request = _retrieve(exchange, setup_id)
    if request is None or ours(request.metadata, exchange.merchant_id).get(CUSTOMER) != customer_id:
        raise Invalid("setup", Sentence("There is no such setup for this customer."))
    for pause in PAUSES:  # The payer can be back before the mandate is made.
        if request.status == "fulfilling" and exchange.pause(pause):
            request = exchange.read(BillingRequest, "BillingRequests", setup_id)
    if request.status != "fulfilled" or not request.links.mandate_request_mandate:
        raise Invalid("setup", Sentence("The bank debit has not been set up yet."))
    return request.links.mandate_request_mandate


def _request(exchange: Exchange, setup: Setup, gateway_customer: str | None) -> BillingRequest:
    metadata = {MERCHANT: exchange.merchant_id, CUSTOMER: setup.customer_id, PURPOSE: setup.purpose}
    fields: dict[str, object] = {
        # Left open, the scheme could be an instant one, which keeps none of our dates.
        "mandate_request": {"currency": setup.currency, "scheme": schemes.for_currency(setup.currency).name},
        "metadata": {name: value for name, value in metadata.items() if value},
    }
    if gateway_customer:
        fields["links"] = {"customer": gateway_customer}
    return exchange.create(BillingRequest, "BillingRequests", fields)


def _retrieve(exchange: Exchange, setup_id: str) -> BillingRequest | None:
    if not re.fullmatch(r"BRQ\w{1,60}", setup_id, re.ASCII):
        return None
    try:
        return exchange.read(BillingRequest, "BillingRequests", setup_id)
    except Rejected as rejected:
        if not rejected.missing:
            raise
        return None
