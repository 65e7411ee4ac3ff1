"""The endpoints for PaymentIntents, their disputes and their refunds."""

import re
from datetime import timedelta

from stripe import params

from tests.gateways.stand_in.objects import TAKES_FUNDS, Intent
from tests.gateways.stand_in.params import Refusal

SEARCH_LAG = timedelta(hours=1)
_BANK_CURRENCIES = {
    "acss_debit": "cad",
    "au_becs_debit": "aud",
    "bacs_debit": "gbp",
    "nz_bank_account": "nzd",
    "sepa_debit": "eur",
    "us_bank_account": "usd",
}
_STEPS = {"isk": 100, "kwd": 10}
_CHARGE = ("latest_charge", "latest_charge.refunds")
_CHARGES = [f"data.{path}" for path in _CHARGE]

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
    method = found(books.methods, form["payment_method"], "payment_method", 400)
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
    first = not any(earlier.method is method for earlier in books.intents.values())
    intent.disputed_and_won = first and method.type == "card" and bool(method.dispute)
    books.intents[intent.id] = intent
    if not form.get("confirm"):
        intent.forced_status = "requires_confirmation"
    if method.loses_reply:
        stripe.lose_this_reply()
    _find_mandate(books, intent, now)
    if method.authenticates and form.get("off_session"):
        intent.unauthenticated = True
    elif method.authenticates and form.get("confirm"):
        intent.forced_status = "requires_action"
        intent.page = f"{stripe.url}/authenticate/{intent.id}" if "return_url" in form else None
    if error := intent.error(now):
        raise Refusal(402, **error, payment_intent=intent.show(now))
    return intent.show(now)


def _find_mandate(books, intent, now):
    """Stripe finds it by the PaymentMethod, but for a Canadian debit, which must name it."""
    method, named = intent.method, intent.params.get("mandate")
    usable = [mandate for mandate in books.mandates_of(method.id) if mandate.status(now) != "inactive"]
    if named or method.type == "acss_debit":
        usable = [mandate for mandate in usable if mandate.id == named]
    if usable:
        usable[-1].debits.append(intent)
    elif named or method.type != "card" or method.lacks_mandate:
        intent.forced_status = "requires_confirmation"
        code = "payment_intent_mandate_invalid" if named else None  # A missing one has no code.
        raise Refusal(400, code, message="There is no mandate for this.", payment_intent=intent.show(now))


def _check_intent(books, form, method):
    amount, currency = form["amount"], form["currency"]
    if method.customer is None or method.customer != form.get("customer"):
        raise Refusal(400)
    if method.blocked or method.refusal:
        raise Refusal(400, method.refusal)
    if form.get("confirm") and form.get("off_session") is not True and "return_url" not in form:
        raise Refusal(400, "parameter_missing", "return_url")
    for name in ("return_url", "mandate", "off_session"):
        if name in form and not form.get("confirm"):
            raise Refusal(400, param=name)
    if not re.match(r"\w+://.", form.get("return_url", "https://unset")):
        raise Refusal(400, "url_invalid", "return_url")
    if form.get("off_session") and "setup_future_usage" in form:
        raise Refusal(400, param="setup_future_usage")
    allowed = method.type in form.get("allowed_payment_method_types", ())
    if not allowed or _BANK_CURRENCIES.get(method.type, currency) != currency:
        raise Refusal(400, "payment_intent_incompatible_payment_method", "payment_method")
    if not currency.islower() or amount % _STEPS.get(currency, 1):
        raise Refusal(400, "parameter_invalid", "currency")
    if not (30 if currency == "gbp" else 50) <= amount < 10 ** (12 if method.type == "card" else 8):
        raise Refusal(400, "amount_too_small" if amount < 50 else "amount_too_large", "amount")
    if "transfer_data" in form and form["transfer_data"]["destination"] not in books.connected_accounts:
        raise Refusal(400, "resource_missing", "transfer_data[destination]")


@route("POST", r"payment_intents/(pi_\w+)/cancel", params.PaymentIntentCancelParams, _CHARGE)
def cancel_intent(stripe, form, intent_id):
    intent, now = found(stripe.books.intents, intent_id, "intent"), stripe.now()
    if not intent.status(now).startswith("requires_"):
        raise Refusal(400, "payment_intent_unexpected_state", payment_intent=intent.show(now))
    intent.canceled, intent.cancellation_reason = True, form.get("cancellation_reason")
    return intent.show(now, form.get("expand", ()))


@route("GET", "payment_intents", params.PaymentIntentListParams, _CHARGES)
def list_intents(stripe, form):
    customer, created = form.get("customer"), form.get("created", {})
    if customer and customer not in stripe.books.customers:
        raise Refusal(400, "resource_missing", "customer")
    intents = [
        intent.show(stripe.now(), form.get("expand", ()))
        for intent in stripe.books.intents.values()
        if customer in (None, intent.params.get("customer"))
        and created.get("gte", 0) <= intent.at.timestamp() < created.get("lt", 2**40)
    ]
    return page_of(intents, form)


@route("GET", "payment_intents/search", params.PaymentIntentSearchParams, _CHARGES)
def search_intents(stripe, form):
    match = re.fullmatch(r"metadata\['(\w+)'\]:'(\w+)'", form["query"])
    if not (match and stripe.offers_search):
        raise Refusal(400, param="query")
    intents = [
        intent.show(stripe.now(), form.get("expand", ()))
        for intent in stripe.books.intents.values()
        if intent.params.get("metadata", {}).get(match[1]) == match[2]
        and intent.at + SEARCH_LAG <= stripe.now()
    ]
    page = page_of(intents, form | {"starting_after": form.get("page")})
    return page | {
        "object": "search_result",
        "next_page": page["data"][-1]["id"] if page["has_more"] else None,
    }


@route("GET", r"payment_intents/(pi_\w+)", params.PaymentIntentRetrieveParams, _CHARGE)
def get_intent(stripe, form, intent_id):
    return found(stripe.books.intents, intent_id, "intent").show(stripe.now(), form.get("expand", ()))


@route("GET", r"charges/ch_(\w+)", params.ChargeRetrieveParams)
def get_charge(stripe, form, number):
    return found(stripe.books.intents, f"pi_{number}", "id").charge(stripe.now())


@route("GET", "disputes", params.DisputeListParams)
def list_disputes(stripe, form):
    return page_of(_intent_in(stripe, form).disputes(stripe.now()), form)


@route("POST", "refunds", params.RefundCreateParams)
def create_refund(stripe, form):
    intent = _intent_in(stripe, form)
    if intent.status(stripe.now()) != "succeeded":
        raise Refusal(400, "charge_not_refundable")
    if intent.failed_late:
        raise Refusal(400, "charge_not_refundable")
    if any(dispute["status"] in TAKES_FUNDS for dispute in intent.disputes(stripe.now())):
        raise Refusal(400, "charge_disputed")
    if intent.refunded == intent.params["amount"]:
        raise Refusal(400, "charge_already_refunded")
    if intent.refunded + form["amount"] > intent.params["amount"]:
        raise Refusal(400, param="amount")
    if form.get("reverse_transfer") and "transfer_data" not in intent.params:
        raise Refusal(400, param="reverse_transfer")
    return stripe.books.refund(intent.id, **form).show()


@route("GET", "refunds", params.RefundListParams)
def list_refunds(stripe, form):
    return page_of([refund.show() for refund in _intent_in(stripe, form).refunds], form)


def _intent_in(stripe, form):
    return found(stripe.books.intents, form["payment_intent"], "payment_intent", 400)


def found(objects, object_id, param, status=404):
    if object_id not in objects:
        raise Refusal(status, "resource_missing", param)
    return objects[object_id]


def page_of(oldest_first, form):
    limit, shown = form.get("limit", 10), oldest_first[::-1]
    if not 1 <= limit <= 100:
        raise Refusal(400, "parameter_invalid_integer", "limit")
    if after := form.get("starting_after"):
        shown = shown[
            found({each["id"]: n for n, each in enumerate(shown)}, after, "starting_after", 400) + 1 :
        ]
    return {"object": "list", "data": shown[:limit], "has_more": len(shown) > limit}
