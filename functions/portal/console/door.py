"""Signing in and out."""

import re
from dataclasses import replace

from payment_plans.domain.errors import Forbidden, Invalid, TooManyRequests, Unauthenticated
from payment_plans.domain.merchants.sign_in import LINK_MINUTES
from payment_plans.domain.merchants.staff import Role
from payment_plans.forms.staff import AddressForm
from payment_plans.problems import WrongMethod
from payment_plans.services.access import sign_in_links, sign_ins
from payment_plans.services.app import App
from payment_plans.web import Reply, Request
from portal import pages, posts
from portal.console.visit import ConsoleVisit, validated
from portal.routing import Routes
from portal.visit import link_in, method_of

routes = Routes()
COOKIE = "payment_plans_console"
_PAGE = re.compile(r"(/[a-z0-9_]{1,70}){1,5}")
_DEAD = "That link has expired, or has been used. Ask for a new one below."
_OUT_OF_DATE = "That form was out of date. Allow cookies, and try again."


def cookie_of(request: Request) -> str:
    """`SimpleCookie` gives up at another application's odd cookie on the same host."""
    match = re.search(rf"(?:^|;)\s*{COOKIE}=([0-9a-z]{{50}})\s*(?:;|$)", request.headers.get("cookie", ""))
    return match[1] if match else ""


def own_page(path: str) -> str:
    """A path to go on to, if it is one of the console's."""
    return path if _PAGE.fullmatch(path) else ""


def send_to_sign_in(request: Request, home: str) -> Reply:
    wanted = own_page(request.path.removeprefix("/console")) if method_of(request) == "GET" else ""
    return pages.redirect(_door(home, wanted))


def sign_in(request: Request, app: App, home: str) -> Reply:
    """Until then the cookie is only random, and ties the form to this browser."""
    if not _posted(request):
        return _form(request, app, home, 200)
    try:
        fields = posts.read(request, app, cookie_of(request))
    except Forbidden:
        return _form(request, app, home, 403, banner=_OUT_OF_DATE)
    page, secret = own_page(request.query().get("next", "")), fields.get("api_key", "")
    if "email" in fields and not secret:
        return _ask_for_link(request, app, home, fields["email"], page)
    try:
        token = sign_ins.sign_in(app, secret.removeprefix("Bearer ").strip("'\" "))
    except Unauthenticated:
        problem = f"That key is not valid here, or has been revoked. Keys start with sk_{app.mode}_."
        return _form(request, app, home, 401, problem=problem)
    return _with_cookie(pages.redirect(home + page), request, home, token)


def follow_link(request: Request, app: App, home: str) -> Reply:
    """Only the button uses the link up: a mail scanner opens it too."""
    link, status, banner = link_in(request, sign_in_links.PATH)[0], 200, None
    try:
        if _posted(request):
            try:
                posts.read(request, app, cookie_of(request))
                token, page = sign_in_links.use(app, link, cookie_of(request))
                return _with_cookie(pages.redirect(home + page), request, home, token)
            except Forbidden:
                status, banner = 403, _OUT_OF_DATE
        merchant, member = sign_in_links.look(app, link)
    except Unauthenticated:
        return _form(request, app, home, 410, banner=_DEAD)
    return _page(request, app, home, "sign_in_link", status, merchant=merchant, member=member, banner=banner)


@routes.post("/sign-out", role=Role.VIEWER)
def sign_out(visit: ConsoleVisit) -> Reply:
    sign_ins.sign_out(visit.session, visit.secret)
    return _with_cookie(visit.go("/sign-in"), visit.request, visit.home, "")


def _door(home: str, page: str) -> str:
    return f"{home}/sign-in" + (f"?next={page}" if page else "")


def _posted(request: Request) -> bool:
    if method_of(request) not in ("GET", "POST"):
        raise WrongMethod(["GET", "POST"])
    return request.method == "POST"


def _ask_for_link(request: Request, app: App, home: str, email: str, page: str) -> Reply:
    try:
        sign_in_links.ask(app, validated(AddressForm, {"email": email}).email, request.source_ip, page)
    except Invalid:
        problem = "Must be an email address, such as you@example.com."
        return _form(request, app, home, 422, email=email, email_problem=problem)
    except TooManyRequests as refusal:
        return _form(request, app, home, 429, email=email, email_problem=refusal.detail)
    return _page(request, app, home, "sign_in_sent", 200, email=email)


def _form(request: Request, app: App, home: str, status: int, **values: object) -> Reply:
    try:
        signed_in = sign_ins.resume(app, cookie_of(request))[0]
    except Unauthenticated:
        signed_in = None
    blank: dict[str, object] = dict.fromkeys(("banner", "email", "email_problem", "problem"), "")
    already = signed_in and (signed_in.merchant, signed_in.actor)
    return _page(request, app, home, "sign_in", status, **blank | values, already=already)


def _page(request: Request, app: App, home: str, name: str, status: int, /, **values: object) -> Reply:
    cookie, page = cookie_of(request) or app.random_text(50), own_page(request.query().get("next", ""))
    values |= {
        "form_token": posts.new_token(app, cookie),
        "home": home,
        "door": _door(home, page),
        "mode": app.mode,
        "minutes": LINK_MINUTES,
    }
    reply = pages.render(f"console/{name}.html", status, values)
    # Another site's post comes without the cookie, and must not replace it.
    return _with_cookie(reply, request, home, cookie) if method_of(request) == "GET" else reply


def _with_cookie(reply: Reply, request: Request, home: str, value: str) -> Reply:
    cookie = f"{COOKIE}={value}; Path={home}; HttpOnly; SameSite=Lax"
    cookie += "; Secure" if request.base_url.startswith("https:") else ""
    return replace(reply, headers=reply.headers | {"Set-Cookie": cookie if value else f"{cookie}; Max-Age=0"})
