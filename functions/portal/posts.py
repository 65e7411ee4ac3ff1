"""Reads a posted form, and refuses one that did not come from our own page."""

import base64
import hmac
from urllib.parse import parse_qsl, urlsplit

from payment_plans.domain.errors import Forbidden, Invalid, Sentence
from payment_plans.services.app import App
from payment_plans.web import Request

MAX_FIELDS = 100
MAX_UPLOAD_BYTES = 6 * 2**20
"""All that Lambda takes, so that a file that is too large is refused beside its field."""
TOKEN = "form_token"  # noqa: S105 - the field's name


def new_token(app: App, secret: str) -> str:
    """New for each page, so that it also tells a second click from a second decision."""
    return _signed(app.random_text(20), secret)


def read(request: Request, app: App, secret: str, *, uploads: bool = False) -> dict[str, str]:
    """`secret` is what another site cannot know: the payer's link, or the console's cookie."""
    if not _from_our_site(request, app):
        raise Forbidden("This form was sent from another site, so nothing was changed.")
    try:
        multipart = uploads and request.headers.get("content-type", "").startswith("multipart/form-data")
        pairs = (
            _parts(request)
            if multipart
            else parse_qsl(
                request.body().decode(), keep_blank_values=True, errors="strict", max_num_fields=MAX_FIELDS
            )
        )
    except ValueError:
        raise Invalid(
            "", Sentence("A form must be UTF-8 text with at most {most} fields.", most=MAX_FIELDS)
        ) from None
    fields = {name: value.replace("\r\n", "\n").strip() for name, value in pairs}
    token = fields.get(TOKEN, "")
    if not secret or not hmac.compare_digest(token.encode(), _signed(token[:20], secret).encode()):
        raise Forbidden("This form is out of date, so nothing was changed. Open the page and try again.")
    return fields


def _parts(request: Request) -> list[tuple[str, str]]:
    """A file becomes a data URL, as the API takes it."""
    from email import message_from_bytes

    body = request.body(MAX_UPLOAD_BYTES)
    if (
        body.lower().count(b"content-disposition") > MAX_FIELDS
        or body.lower().count(b"boundary=") > MAX_FIELDS
    ):
        raise ValueError
    pairs = []
    for part in message_from_bytes(
        f"Content-Type: {request.headers['content-type']}\n\n".encode() + body
    ).walk():
        name, data = part.get_param("name", header="content-disposition"), part.get_payload(decode=True)
        if isinstance(name, str) and isinstance(data, bytes):
            pairs.append(
                (
                    name,
                    f"data:;base64,{base64.b64encode(data).decode()}"
                    if part.get_filename()
                    else data.decode(),
                )
            )
    return pairs


def _signed(nonce: str, secret: str) -> str:
    return nonce + hmac.new(secret.encode(), nonce.encode(), "sha256").hexdigest()


def _from_our_site(request: Request, app: App) -> bool:
    """Under `no-referrer` our own forms send the origin "null", which leaves it to the token."""
    if site := request.headers.get("sec-fetch-site"):
        return site in ("same-origin", "none")
    ours = [f"{url.scheme}://{url.netloc}" for url in map(urlsplit, (request.base_url, app.public_url))]
    return request.headers.get("origin", "null") in ("null", *ours)
