"""The offer, and the form by which a visitor agrees to it. What is wrong has its words in the template."""

import re
from contextlib import suppress

from pydantic import ValidationError

from payment_plans.domain.errors import Conflict, Invalid, TooManyRequests
from payment_plans.domain.merchants.signup_link import Closed
from payment_plans.forms.people import CustomerForm
from payment_plans.services.agreements.signup_links import Choice
from payment_plans.services.self_service import signup_offers, signups
from payment_plans.services.self_service.payer_actions import Browser
from payment_plans.services.self_service.signup_offers import Offer
from payment_plans.web import Reply
from portal import amounts, methods
from portal.routing import Routes
from portal.signup.visit import SignupVisit

routes = Routes()
LONGEST_NAME = 100
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


@routes.get("")
def show(visit: SignupVisit, trouble: str | None = None, status: int = 200) -> Reply:
    offer, faults = _offer(visit)
    if visit.posted and "update" not in visit.fields:
        faults += _faults_in_details(visit)
    typed = {name: visit.fields.get(name, "") for name in ("name", "email", "agree")} | _typed_choice(visit)
    return visit.about(
        offer,
        "offer",
        422 if faults and visit.posted else status,
        link=visit.link,
        fingerprint=offer.fingerprint,
        agreement=offer.agreement_text,
        typed=typed,
        faults=faults,
        trouble=trouble,
        longest_name=LONGEST_NAME,
        in_sandbox=bool(methods.choices(visit, None)),
    )


@routes.post("")
def sign_up(visit: SignupVisit) -> Reply:
    if "update" in visit.fields:
        return show(visit)
    try:
        return visit.change(lambda: _begin(visit), lambda token: f"/{token}/gateway")
    except Closed:
        raise
    except Invalid:
        return show(visit)
    except Conflict:
        return show(visit, "look_again", 409)
    except TooManyRequests:
        return show(visit, "too_many", 429)


def _begin(visit: SignupVisit) -> str:
    offer, faults = _offer(visit)
    if faults := faults + _faults_in_details(visit):
        raise Invalid(faults[0], "Must be corrected.")
    if visit.fields.get("offer") != offer.fingerprint:
        raise Conflict("The page showed other payments.")
    request, fields = visit.request, visit.fields
    browser = Browser(request.source_ip, request.headers.get("user-agent"), visit.language_seen)
    return signups.begin(visit.session, visit.link, offer, fields["name"], fields["email"], browser)


def _typed_choice(visit: SignupVisit) -> dict[str, str]:
    """An address may suggest one, as `?amount=25`."""
    defaults = signup_offers.defaults_of(visit.session, visit.link)
    amount, count = signup_offers.usual_choice(visit.link, defaults)
    usual = {
        "amount": amounts.write(amount, defaults["currency"]) if amount else "",
        "count": str(count or ""),
    }
    sent = visit.fields if visit.posted else visit.request.query()
    return {name: text and sent.get(name, text) for name, text in usual.items()}


def _offer(visit: SignupVisit) -> tuple[Offer, list[str]]:
    """With a wrong choice, the usual offer and the name of what is wrong."""
    session, link, typed = visit.session, visit.link, _typed_choice(visit)
    defaults, cents = signup_offers.defaults_of(session, link), None
    with suppress(ValueError):
        cents = amounts.read(typed["amount"], defaults["currency"])
    count = next((each for each in link.count_choices or () if str(each) == typed["count"]), None)
    try:
        return signup_offers.of_link(session, link, Choice(cents, count)), []
    except Invalid as invalid:
        usual = signup_offers.of_link(session, link, signup_offers.usual_choice(link, defaults))
        return usual, [invalid.faults[0].field]


def _faults_in_details(visit: SignupVisit) -> list[str]:
    name, email = visit.fields.get("name", ""), visit.fields.get("email", "")
    sound = {
        "name": 0 < len(name) <= LONGEST_NAME and not _CONTROL.search(name),
        "email": _is_email(email),
        "agree": bool(visit.fields.get("agree")),
    }
    return [field for field, right in sound.items() if not right]


def _is_email(text: str) -> bool:
    try:
        CustomerForm(email=text)
    except ValidationError:
        return False
    return True
