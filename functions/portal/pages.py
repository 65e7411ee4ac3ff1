"""Renders pages, and gives every answer the same protective headers."""

import base64
import hashlib
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from payment_plans.domain.agreements.portal_link import MOST_REQUESTS, REQUEST_HOURS
from payment_plans.domain.money import format_amount
from payment_plans.views import terms_text
from payment_plans.web import Reply
from portal import words

HTML = "text/html; charset=utf-8"
_FOLDER = Path(__file__).parent

# The style sheet travels in the page and is allowed by its hash, so a page loads nothing else.
_STYLE = (_FOLDER / "style.css").read_text(encoding="utf-8")
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; img-src data:; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Frame-Options": "DENY",
    "X-Robots-Tag": "noindex, nofollow",
    "Cross-Origin-Resource-Policy": "same-origin",
}

environment = Environment(
    loader=FileSystemLoader(_FOLDER / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
environment.globals["style"] = Markup(_STYLE)  # noqa: S704 - our own file
environment.globals |= {"link_requests": MOST_REQUESTS, "link_request_hours": REQUEST_HOURS}
environment.filters |= {write.__name__: write for write in words.FILTERS}
environment.filters |= {"money": format_amount, "price": terms_text.price, "clauses": terms_text.clauses}


def render(template: str, status: int, values: dict[str, object]) -> Reply:
    return Reply(status, environment.get_template(template).render(values), HTML, dict(_HEADERS))


def redirect(location: str) -> Reply:
    return Reply(303, "", HTML, _HEADERS | {"Location": location})
