"""The few of Stripe's endpoints that the gateway uses."""

import re
from datetime import timedelta

from stripe import params
from stripe.params import checkout

from tests.gateways.stand_in.books import Intent, Refund
from tests.gateways.stand_in.params import Refusal

SEARCH_LAG = timedelta(hours=1)
_BANK_CURRENCIES = {
    "au_becs_debit": "aud",
    "bacs_debit": "gbp",
    "nz_bank_account": "nzd",
    "sepa_debit": "eur",
    "us_bank_account": "usd",
}
_STEPS = {"isk": 100, "kwd": 10}

ROUTES = []


def route(method, path, shape, expands=()):
    def add(answer):
        ROUTES.append((method, re.compile(f"/v1/{path}"), shape, set(expands), answer))
        return answer

    return add


@route("POST", "payment_intents", params.PaymentIntentCreateParams)
def create_intent(stripe, form):
    books, now = stripe.books, stripe.now()
    if "customer" in form and form["customer"] not in books.customers - books.deleted:
        raise Refusal(400, "resource_missing", "customer")
    method = _found(books.methods, form["payment_method"], "payment_method", 400)
    _check_intent(books, form, method)
    status, account_fault = books.account_fault or (None, None)
    if status == 400:
        raise Refusal(400, account_fault, "payment_method")
    payment = {k: v for k, v in form.get("metadata", {}).items() if not v.isdecimal()}
    tries = sum(
        intent.method is method and payment.items() <= intent.params.get("metadata", {}).items()
        for intent in books.intents.values()
    )
    declined = bool(method.decline) and (method.declines is None or tries < method.declines)
    intent = Intent(books.new_id("pi"), now, form, method, declined, stopped_by=account_fault)
    books.intents[intent.id] = intent
    if not form.get("confirm"):
        intent.forced_status = "requires_confirmation"
    if method.loses_reply:
        stripe.lose_this_reply()
    if not books.has_mandate(method, now):  # Stripe gives this neither a code nor a parameter.
        intent.forced_status = "requires_confirmation"
        raise Refusal(400, message="There is no mandate for this.", payment_intent=intent.show(now))
    if error := intent.error(now):
        raise Refusal(402, **error, payment_intent=intent.show(now))
    return intent.show(now)


def _check_intent(books, form, method):
    amount, currency = form["amount"], form["currency"]
    if method.customer is None or method.customer != form.get("customer"):
        raise Refusal(400)
    if method.blocked or method.refusal:
        raise Refusal(400, method.refusal)
    if form.get("confirm") and form.get("off_session") is not True:
        raise Refusal(400, "parameter_missing", "return_url")
    allowed = method.type in form.get("allowed_payment_method_types", ())
    if not allowed or _BANK_CURRENCIES.get(method.type, currency) != currency:
        raise Refusal(400, "payment_intent_incompatible_payment_method", "payment_method")
    if not currency.islower() or amount % _STEPS.get(currency, 1):
        raise Refusal(400, "parameter_invalid", "currency")
    if not (30 if currency == "gbp" else 50) <= amount <= 99_999_999:
        raise Refusal(400, "amount_too_small" if amount < 50 else "amount_too_large", "amount")
    if "transfer_data" in form and form["transfer_data"]["destination"] not in books.connected_accounts:
        raise Refusal(400, "resource_missing", "transfer_data[destination]")


@route("GET", "payment_intents", params.PaymentIntentListParams, ["data.latest_charge"])
def list_intents(stripe, form):
    customer, created = form.get("customer"), form.get("created", {})
    if customer and customer not in stripe.books.customers:
        raise Refusal(400, "resource_missing", "customer")
    intents = [
        intent.show(stripe.now(), "expand" in form)
        for intent in stripe.books.intents.values()
        if customer in (None, intent.params.get("customer"))
        and created.get("gte", 0) <= intent.at.timestamp() < created.get("lt", 2**40)
    ]
    return _page(intents, form)


@route("GET", "payment_intents/search", params.PaymentIntentSearchParams, ["data.latest_charge"])
def search_intents(stripe, form):
    match = re.fullmatch(r"metadata\['(\w+)'\]:'(\w+)'", form["query"])
    if not (match and stripe.offers_search):
        raise Refusal(400, param="query")
    intents = [
        intent.show(stripe.now(), "expand" in form)
        for intent in stripe.books.intents.values()
        if intent.params.get("metadata", {}).get(match[1]) == match[2]
        and intent.at + SEARCH_LAG <= stripe.now()
    ]
    page = _page(intents, form | {"starting_after": form.get("page")})
    return page | {
        "object": "search_result",
        "next_page": page["data"][-1]["id"] if page["has_more"] else None,
    }


@route("GET", r"payment_intents/(pi_\w+)", params.PaymentIntentRetrieveParams, ["latest_charge"])
def get_intent(stripe, form, intent_id):
    return _found(stripe.books.intents, intent_id, "intent").show(stripe.now(), "expand" in form)


@route("GET", r"charges/ch_(\w+)", params.ChargeRetrieveParams)
def get_charge(stripe, form, number):
    return _found(stripe.books.intents, f"pi_{number}", "id").charge(stripe.now())


@route("GET", "disputes", params.DisputeListParams)
def list_disputes(stripe, form):
    return _page(_intent_in(stripe, form).disputes(stripe.now()), form)


@route("POST", "refunds", params.RefundCreateParams)
def create_refund(stripe, form):
    intent = _intent_in(stripe, form)
    if intent.status(stripe.now()) != "succeeded":
        raise Refusal(400, "charge_not_refundable")
    if intent.disputes(stripe.now()):
        raise Refusal(400, "charge_disputed")
    if intent.refunded == intent.params["amount"]:
        raise Refusal(400, "charge_already_refunded")
    if intent.refunded + form["amount"] > intent.params["amount"]:
        raise Refusal(400, param="amount")
    if form.get("reverse_transfer") and "transfer_data" not in intent.params:
        raise Refusal(400, param="reverse_transfer")
    status = "succeeded" if intent.method.type == "card" else "pending"
    intent.refunds.append(Refund(stripe.books.new_id("re"), {"metadata": {}} | form, status))
    return intent.refunds[-1].show()


@route("GET", "refunds", params.RefundListParams)
def list_refunds(stripe, form):
    return _page([refund.show() for refund in _intent_in(stripe, form).refunds], form)


@route("GET", r"payment_methods/(\w+)", params.PaymentMethodRetrieveParams)
def get_method(stripe, form, method_id):
    return _found(stripe.books.methods, method_id, "payment_method").show()


@route("GET", r"customers/(\w+)", params.CustomerRetrieveParams)
def get_customer(stripe, form, customer):
    if customer not in stripe.books.customers:
        raise Refusal(404, "resource_missing", "id")
    return {"id": customer, "object": "customer", "deleted": customer in stripe.books.deleted}


@route("POST", "checkout/sessions", checkout.SessionCreateParams)
def create_session(stripe, form):
    books = stripe.books
    if "customer" in form and form["customer"] not in books.customers - books.deleted:
        raise Refusal(400, "resource_missing", "customer")
    if "customer" in form and "customer_creation" in form:
        raise Refusal(400, "parameters_exclusive", "customer_creation")
    session_id = books.new_id("cs_test")
    own = {"id": session_id, "object": "checkout.session", "status": "open", "setup_intent": None}
    books.sessions[session_id] = form | own | {"url": f"https://checkout.example.com/{session_id}"}
    return books.sessions[session_id]


@route("GET", r"checkout/sessions/(\w+)", checkout.SessionRetrieveParams, ["setup_intent"])
def get_session(stripe, form, session_id):
    session = _found(stripe.books.sessions, session_id, "session")
    intent = session["setup_intent"]
    return session if "expand" in form else session | {"setup_intent": intent and intent["id"]}


def _intent_in(stripe, form):
    return _found(stripe.books.intents, form["payment_intent"], "payment_intent", 400)


def _found(objects, object_id, param, status=404):
    if object_id not in objects:
        raise Refusal(status, "resource_missing", param)
    return objects[object_id]


def _page(oldest_first, form):
    limit, shown = form.get("limit", 10), oldest_first[::-1]
    if not 1 <= limit <= 100:
        raise Refusal(400, "parameter_invalid_integer", "limit")
    if after := form.get("starting_after"):
        shown = shown[[each["id"] for each in shown].index(after) + 1 :]
    return {"object": "list", "data": shown[:limit], "has_more": len(shown) > limit}
