"""Renders pages, and gives every answer the same protective headers."""

import base64
import hashlib
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from payment_plans.domain.agreements.portal_link import MOST_REQUESTS, REQUEST_HOURS
from payment_plans.domain.money import format_amount
from payment_plans.views import terms_text
from payment_plans.views.face import PLAIN, Face
from payment_plans.web import Reply
from portal import words

HTML = "text/html; charset=utf-8"
_FOLDER = Path(__file__).parent

# The style sheet travels in the page and is allowed by its hash, so a page loads nothing but a logo.
_STYLE = (_FOLDER / "style.css").read_text(encoding="utf-8")
_BRANDED = (
    ".payer {{ --brand: {colour}; --on-brand: {ink}; }} .payer .button.primary {{ border-color: #00000059; }}"
)


def _policy(*styles: str, images: str = "data:") -> dict[str, str]:
    hashes = (base64.b64encode(hashlib.sha256(style.encode()).digest()).decode() for style in styles)
    allowed = " ".join(f"'sha256-{one}'" for one in hashes)
    return {
        "Content-Security-Policy": (
            f"default-src 'none'; style-src {allowed}; img-src {images}; "
            "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
        )
    }


_HEADERS = _policy(_STYLE) | {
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


def render(template: str, status: int, values: dict[str, object], face: Face = PLAIN) -> Reply:
    brand = [_BRANDED.format(colour=face.colour, ink=face.ink)] if face.colour else []
    page = environment.get_template(template).render(values | {"face": face, "brand_styles": brand})
    if face == PLAIN:
        return Reply(status, page, HTML, dict(_HEADERS))
    images = "data: 'self'" if face.logo_url else "data:"
    return Reply(status, page, HTML, _HEADERS | _policy(_STYLE, *brand, images=images))


def redirect(location: str) -> Reply:
    return Reply(303, "", HTML, _HEADERS | {"Location": location})
