"""One request for a page: who is asking, what they posted, and the ways to answer."""

import json
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import TypeVar
from urllib.parse import urlsplit

from payment_plans.domain.errors import Conflict, Invalid, Refusal, Sentence
from payment_plans.domain.idempotency import IdempotencyRecord
from payment_plans.languages import speech, tags
from payment_plans.services.aliases import digest
from payment_plans.services.app import Mode
from payment_plans.services.idempotency import Answered, IdempotentRequest
from payment_plans.services.session import Session
from payment_plans.views.face import Face
from payment_plans.web import Reply, Request
from portal import pages, posts

T = TypeVar("T")
_UNDER_WAY, _DONE = 202, 303
_PATIENCE, _PAUSE = 40, 0.5
"""How often, and after how many seconds, a second click looks for the first one's result."""


def prefix_of(request: Request) -> str:
    """The stage or base path, which every link must keep."""
    return urlsplit(request.base_url).path


def method_of(request: Request) -> str:
    return "GET" if request.method == "HEAD" else request.method


def link_in(request: Request, under: str) -> tuple[str, str]:
    """The secret that follows `under`, as copied out of a sentence, and the path below it."""
    typed, slash, rest = request.path.removeprefix(under).partition("/")
    return typed.lower().rstrip(".,;)> "), slash + rest


def speaking(request: Request, session: Session, locale: str | None = None) -> AbstractContextManager[None]:
    """For a payer's page: in the customer's language, or else the browser's."""
    wishes = tags.asked_for(request.headers.get("accept-language", ""))
    return speech.speaking(tags.choose(session.merchant.languages, locale, *wishes))


@dataclass
class Visit:
    request: Request
    session: Session
    home: str
    """The path under which this visitor's pages lie, with the prefix."""
    secret: str = field(repr=False)
    fields: dict[str, str] = field(default_factory=dict, init=False)
    began: float = field(init=False)

    def __post_init__(self) -> None:
        self.session.base_url, self.began = self.request.base_url, self.session.app.wall_time()

    @property
    def posted(self) -> bool:
        return self.request.method == "POST"

    def read_post(self, *, uploads: bool = False) -> None:
        if self.posted:
            self.fields = posts.read(self.request, self.session.app, self.secret, uploads=uploads)

    @property
    def language_seen(self) -> str:
        """That of the page which was posted. The customer's may have changed since it was opened."""
        seen = self.fields.get("language", "")
        return seen if seen in tags.available() else speech.language()

    def whole_number(self, name: str) -> int:
        """From a hidden field."""
        text = self.fields.get(name, "")
        if not (text.isascii() and text.isdigit() and len(text) < 16):
            raise Invalid("", "This form is incomplete. Open the page and try again.")
        return int(text)

    def number_if_sent(self, name: str) -> int | None:
        """From a hidden field that earlier releases' forms lack."""
        return self.whole_number(name) if name in self.fields else None

    def page(self, template: str, status: int = 200, /, **values: object) -> Reply:
        app = self.session.app
        shared: dict[str, object] = {
            "home": self.home,
            "merchant": self.session.merchant,
            "sandbox": app.mode is Mode.SANDBOX,
            "now": app.now(),
            "posted": self.posted,
            "done": None if self.posted else self.request.query().get("done"),
            "form_token": posts.new_token(app, self.secret),
        }
        face = Face.of(self.session.merchant, prefix_of(self.request))
        return pages.render(template, status, shared | self.surroundings() | values, face)

    def surroundings(self) -> dict[str, object]:
        """What the layout around this visitor's pages needs."""
        return {}

    def go(self, path: str) -> Reply:
        return pages.redirect(self.home + path)

    def change(
        self,
        use_case: Callable[[], T],
        then: str | Callable[[T], str],
        afterwards: Callable[[T, str], str] | None = None,
    ) -> Reply:
        """Run a use case once for this form however often it is sent, and go to the path `then`.

        `afterwards` follows the commit, also once, and gives the path to go to instead.
        """
        session = self.session

        def answer(result: T) -> tuple[int, str]:
            return _UNDER_WAY if afterwards else _DONE, then if isinstance(then, str) else then(result)

        receipt = session.receipt = IdempotentRequest(
            digest("form", self.fields[posts.TOKEN], self.request.path),
            fingerprint=digest(json.dumps(self.fields, sort_keys=True)),
            render=answer,
        )
        try:
            try:
                self._replay(receipt)
                result = use_case()
            except Refusal:
                # It may only look wrong because the first of two clicks has just gone through.
                session.rows.clear()
                self._replay(receipt)
                raise
        except Answered:
            return self.go(self._first_answer(receipt))
        finally:
            session.receipt = None
        path = answer(result)[1]
        if afterwards:
            path = afterwards(result, path)
            if receipt.written:
                session.transact(lambda tx: receipt.amend(tx, _DONE, path))
        return self.go(path)

    def _first_answer(self, receipt: IdempotentRequest) -> str:
        """A browser shows only the answer to the last click, so that one waits for the first to finish."""
        session, app = self.session, self.session.app
        first = session.get(IdempotencyRecord, receipt.id)
        for _ in range(_PATIENCE):
            if first.status != _UNDER_WAY or app.wall_time() - self.began > _PATIENCE * _PAUSE:
                break
            app.sleep(_PAUSE)
            session.rows.clear()
            first = session.get(IdempotencyRecord, receipt.id)
        return first.body

    def _replay(self, receipt: IdempotentRequest) -> None:
        try:
            receipt.replay_if_answered(self.session.begin())
        except Invalid:
            message = Sentence(
                "This form was already sent, with other values. Check the result before you send it again."
            )
            raise Conflict(message, field="") from None
