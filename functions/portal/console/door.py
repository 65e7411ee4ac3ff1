"""Signing in and out."""

import re
from dataclasses import replace

from payment_plans.domain.errors import Forbidden, Unauthenticated
from payment_plans.domain.merchants.staff import Role
from payment_plans.problems import WrongMethod
from payment_plans.services.access import sign_ins
from payment_plans.services.app import App
from payment_plans.web import Reply, Request
from portal import pages, posts
from portal.console.visit import ConsoleVisit
from portal.routing import Routes
from portal.visit import method_of

routes = Routes()
COOKIE = "payment_plans_console"
_PAGE = re.compile(r"(/[a-z0-9_]{1,70}){1,5}")


def cookie_of(request: Request) -> str:
    """`SimpleCookie` gives up at another application's odd cookie on the same host."""
    match = re.search(rf"(?:^|;)\s*{COOKIE}=([0-9a-z]{{50}})\s*(?:;|$)", request.headers.get("cookie", ""))
    return match[1] if match else ""


def own_page(path: str) -> str:
    """A path to go on to, if it is one of the console's."""
    return path if _PAGE.fullmatch(path) else ""


def send_to_sign_in(request: Request, home: str) -> Reply:
    wanted = own_page(request.path.removeprefix("/console")) if method_of(request) == "GET" else ""
    return pages.redirect(f"{home}/sign-in" + (f"?next={wanted}" if wanted else ""))


def sign_in(request: Request, app: App, home: str) -> Reply:
    """Until then the cookie is only random, and ties the form to this browser."""
    if method_of(request) == "GET":
        return _form(request, app, home, 200, None)
    if request.method != "POST":
        raise WrongMethod(["GET", "POST"])
    try:
        secret = posts.read(request, app, cookie_of(request)).get("api_key", "")
        token = sign_ins.sign_in(app, secret.removeprefix("Bearer ").strip("'\" "))
    except Forbidden:
        return _form(request, app, home, 403, "That form was out of date. Allow cookies, and try again.")
    except Unauthenticated:
        problem = f"That key is not valid here, or has been revoked. Keys start with sk_{app.mode}_."
        return _form(request, app, home, 401, problem)
    return _with_cookie(
        pages.redirect(home + own_page(request.query().get("next", ""))), request, home, token
    )


@routes.post("/sign-out", role=Role.VIEWER)
def sign_out(visit: ConsoleVisit) -> Reply:
    sign_ins.sign_out(visit.session, visit.secret)
    return _with_cookie(visit.go("/sign-in"), visit.request, visit.home, "")


def _form(request: Request, app: App, home: str, status: int, problem: str | None) -> Reply:
    cookie = cookie_of(request) or app.random_text(50)
    values: dict[str, object] = {
        "form_token": posts.new_token(app, cookie),
        "problem": problem,
        "mode": app.mode,
    }
    reply = pages.render("console/sign_in.html", status, values)
    # Another site's post comes without the cookie, and must not replace it.
    return _with_cookie(reply, request, home, cookie) if method_of(request) == "GET" else reply


def _with_cookie(reply: Reply, request: Request, home: str, value: str) -> Reply:
    cookie = f"{COOKIE}={value}; Path={home}; HttpOnly; SameSite=Lax"
    cookie += "; Secure" if request.base_url.startswith("https:") else ""
    return replace(reply, headers=reply.headers | {"Set-Cookie": cookie if value else f"{cookie}; Max-Age=0"})
