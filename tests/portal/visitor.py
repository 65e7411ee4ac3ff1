"""A person at a page, without a browser: reads its text, follows its links and sends its forms."""

from dataclasses import dataclass, field
from html.parser import HTMLParser
from urllib.parse import urljoin

from werkzeug.test import Client

from payment_plans.services.access import merchants
from payment_plans_cli.sandbox.front import Front
from tests.support.shop import URL

INLINE = ("a", "b", "bdi", "code")


@dataclass
class Form:
    action: str
    method: str
    fields: dict = field(default_factory=dict)
    """What a browser would send if nothing were touched."""
    names: set = field(default_factory=set)
    buttons: dict = field(default_factory=dict)


class Page(HTMLParser):
    def __init__(self, url, response):
        super().__init__()
        self.url, self.status, self.headers, self.html = (
            url,
            response.status_code,
            response.headers,
            response.text,
        )
        self.tags, self.links, self.forms = [], {}, []
        self._words, self._open = [], {}
        self.feed(self.html)
        self.text = " ".join("".join(self._words).split())

    def __contains__(self, text):
        return text in self.text

    def __repr__(self):
        return f"<{self.status} {self.url}: {self.text}>"

    @property
    def buttons(self):
        return [label for form in self.forms for label in form.buttons]

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.append((tag, attrs))
        self._words.append("" if tag in INLINE else " ")
        self._open[tag] = attrs, len(self._words)
        if tag == "form":
            self.forms.append(
                Form(urljoin(self.url, attrs.get("action", "")), attrs.get("method", "get").upper())
            )
        elif tag in ("input", "select", "textarea") and "name" in attrs:
            self.forms[-1].names.add(attrs["name"])
            if tag == "input" and (attrs.get("type") not in ("radio", "checkbox") or "checked" in attrs):
                self.forms[-1].fields[attrs["name"]] = attrs.get("value", "").replace("\n", "")
        elif tag == "option":
            name, fields = self._open["select"][0]["name"], self.forms[-1].fields
            if "selected" in attrs or name not in fields:
                fields[name] = attrs["value"]

    def handle_endtag(self, tag):
        attrs, start = self._open.pop(tag, ({}, 0))
        inner = "".join(self._words[start:])
        label = attrs.get("aria-label") or " ".join(inner.split())
        if tag == "a":
            self.links.setdefault(label, urljoin(self.url, attrs["href"]))
        elif tag == "button":
            self.forms[-1].buttons[label] = {attrs["name"]: attrs["value"]} if "name" in attrs else {}
        elif tag == "textarea":
            self.forms[-1].fields[attrs["name"]] = inner
        self._words.append("" if tag in INLINE else " ")

    def handle_data(self, data):
        if "style" not in self._open:
            self._words.append(data)


class Visitor:
    def __init__(self, shop, base=URL):
        """`base` may end in a stage prefix."""
        self.base, self.client, self.page = base, Client(Front(shop.stack)), None

    def open(self, url, method="GET", **options):
        url = self.base + url if url.startswith("/") else url
        assert url.startswith(f"{self.base}/"), f"{url} has left {self.base}"
        response = self.client.open(url.removeprefix(self.base), method=method, base_url=self.base, **options)
        if response.status_code == 303:
            return self.open(urljoin(url, response.location))
        self.page = Page(url, response)
        return self.page

    def click(self, label):
        assert label in self.page.links, self.page
        return self.open(self.page.links[label])

    def press(self, label, /, tab=None, headers=None, **typed):
        """`tab` is an earlier page that is still open. None unticks a box."""
        page = tab or self.page
        form = next((form for form in page.forms if label in form.buttons), None)
        assert form, page
        assert set(typed) <= form.names, f"no such field among {form.names}"
        data = {k: v for k, v in (form.fields | typed | form.buttons[label]).items() if v is not None}
        if form.method == "GET":
            return self.open(form.action, query_string=data)
        return self.open(form.action, "POST", data=data, headers=headers)


def payer_at(shop, consent, base=URL):
    visitor = Visitor(shop, base)
    visitor.open(consent["url"].removeprefix(URL))
    return visitor


def consent_of(shop, plan):
    return shop.every(f"/payment_plans/{plan['id']}/consents")[-1]


def running_plan(shop, **terms):
    """An active plan to invite someone to. Its own customer approves nothing, so is never charged."""
    plan = shop.plan(**terms)
    shop.authorize(plan["customer_id"], enabled=False)
    return plan


def plan_without_a_card(shop, **terms):
    plan = shop.plan(**terms)
    path = f"/customers/{plan['customer_id']}/payment_instruments"
    shop.call("DELETE", f"{path}/{shop.every(path)[0]['id']}")
    return plan


def staff_at(shop, path="", key=None, base=URL):
    visitor = Visitor(shop, base)
    visitor.open(f"/console{path.partition('?')[0]}")
    visitor.press("Sign in", api_key=key or shop.key)
    if "?" in path:
        visitor.open(f"/console{path}")
    return visitor


def session_of(shop):
    return merchants.authenticate(shop.stack.app, shop.key)[0]


def key_with(shop, *scopes):
    return merchants.create_key(session_of(shop), scopes)[1]
