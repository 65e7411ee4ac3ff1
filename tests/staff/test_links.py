"""Signing in by a link: it works once, briefly, for one person, and tells a stranger nothing."""

import re
from dataclasses import replace

import pytest

from payment_plans.services.access import merchants, staff
from payment_plans.transport.queue import Queue
from payment_plans.transport.sender import Reply
from portal.console.door import COOKIE
from tests.portal.visitor import Visitor, key_with, session_of, staff_at
from tests.staff.team import hire, invitation, signed_in
from tests.support import backend
from tests.support.stock import stored

DEAD = "That link has expired, or has been used."
MINUTE = 60


@pytest.fixture
def real():
    """The real time, which a test moves."""
    return [1_800_000_000]


@pytest.fixture
def shop(open_shop, real):
    return open_shop(wall_time=lambda: real[0])


def ask(shop, email, path="", base="http://localhost", ip="127.0.0.1"):
    visitor = Visitor(shop, base)
    form = visitor.open(f"/console{path}").forms[0]
    data, network = form.fields | {"email": email}, {"REMOTE_ADDR": ip}
    return visitor.open(form.action, "POST", data=data, environ_base=network)


def mail(shop):
    shop.run()
    return shop.get("/_sandbox/notices")["data"]


def link_in(message):
    return re.search(r"http\S+", message["body"])[0]


def mailed(shop, member, path=""):
    ask(shop, member.email, path)
    return link_in(mail(shop)[0])


def follow(shop, link):
    visitor = Visitor(shop)
    page = visitor.open(link)
    return visitor.press("Sign in") if page.status == 200 else page


def test_a_member_asks_for_a_link_and_lands_where_they_were_going(shop):
    plan, member = shop.plan(name="Locker"), hire(shop, email="Desk@Example.com")
    assert "Check your email" in ask(shop, " desk@EXAMPLE.com ", f"/plans/{plan['id']}")
    [message] = mail(shop)
    assert (message["topic"], message["to"]) == ("sign_in", "Desk@Example.com")
    assert link_in(message) in message["html"]
    page = follow(shop, link_in(message) + ".")
    assert ("Locker" in page, member.name in page) == (True, True)


def test_a_scanner_does_not_use_a_link_up_and_a_person_does(shop):
    link = mailed(shop, hire(shop))
    before, scanner = stored(shop), Visitor(shop)
    assert [scanner.open(link, method).status for method in ("GET", "HEAD", "POST")] == [200, 200, 403]
    assert "Sign in to the console" in scanner.open("/console")
    assert stored(shop) == before
    tab = scanner.open(link)
    assert "Sign out" in follow(shop, link).buttons
    for page in (follow(shop, link), scanner.press("Sign in", tab=tab)):
        assert (page.status, DEAD in page, "Email me a link" in page.buttons) == (410, True, True)


def test_a_second_click_whose_first_answer_was_lost_still_signs_in(shop, real):
    visitor = Visitor(shop)
    tab = visitor.open(mailed(shop, hire(shop)))
    cookie = visitor.client.get_cookie(COOKIE, path="/console").value

    def click():
        visitor.client.set_cookie(COOKIE, cookie, path="/console")
        return visitor.press("Sign in", tab=tab).status

    assert (click(), click()) == (200, 200)
    assert "This browser is signed in to Sandbox merchant, as Staff 1" in visitor.open(tab.url)
    real[0] += MINUTE
    assert click() == 410


def test_another_site_cannot_sign_a_browser_in(shop):
    visitor = Visitor(shop)
    visitor.open(mailed(shop, hire(shop)))
    assert visitor.press("Sign in", headers={"Sec-Fetch-Site": "cross-site"}).status == 403
    assert "Sign out" in visitor.press("Sign in").buttons


@pytest.mark.parametrize(("make", "lasts"), [(mailed, 15 * MINUTE), (invitation, 3 * 24 * 60 * MINUTE)])
def test_a_link_ends_in_real_time_whatever_the_sandbox_clock_says(shop, real, make, lasts):
    link = make(shop, hire(shop))
    shop.advance_to("2030-01-01")
    real[0] += lasts - 1
    assert Visitor(shop).open(link).status == 200
    real[0] += 1
    assert DEAD in follow(shop, link)


def test_signing_in_ends_the_members_other_links_and_nobody_elses(shop):
    member, other = hire(shop), hire(shop, "viewer")
    earlier, theirs = invitation(shop, member), invitation(shop, other)
    follow(shop, mailed(shop, member))
    assert (follow(shop, earlier).status, follow(shop, theirs).status) == (410, 200)


def test_a_removed_members_link_is_dead_even_if_the_address_comes_back(shop):
    member = hire(shop)
    link = mailed(shop, member)
    ask(shop, member.email)
    staff.remove(session_of(shop), member.id)
    assert len(mail(shop)) == 1
    hire(shop)
    assert DEAD in follow(shop, link)


def test_a_copied_link_ends_with_the_access_of_whoever_copied_it(shop):
    owner, colleague = hire(shop, "owner"), hire(shop, "owner", "Owner 2")
    key, secret = merchants.create_key(session_of(shop))
    page = signed_in(shop, owner, f"/settings/staff/{colleague.id}").press("Make a link to copy")
    links = [re.search(r"http\S+", page.text)[0], invitation(replace(shop, key=secret), colleague)]
    assert [Visitor(shop).open(link).status for link in links] == [200, 200]
    staff.remove(session_of(shop), owner.id)
    merchants.revoke_key(session_of(shop), key.id)
    assert [follow(shop, link).status for link in links] == [410, 410]


@pytest.mark.parametrize("token", ["x", "0" * 50, "é" * 50, "a" * 5000])
def test_a_link_that_we_never_made_is_like_one_that_has_expired(shop, token):
    assert DEAD in follow(shop, f"/console/sign-in/{token}")


def test_a_link_is_no_cookie_and_the_table_holds_neither_it_nor_a_strangers_address(shop):
    token = mailed(shop, hire(shop))[-50:]
    ask(shop, "stranger@example.com", ip="203.0.113.9")
    assert not re.search(f"{token[10:]}|stranger|203.0.113", repr(stored(shop)))
    visitor = Visitor(shop)
    visitor.client.set_cookie(COOKIE, token, path="/console")
    assert "Sign in to the console" in visitor.open("/console")


@pytest.mark.moto
def test_a_known_and_an_unknown_address_get_the_same_words_after_the_same_requests(open_shop):
    calls = []

    def client(service):
        made = backend.current().new_client(service)
        made.meta.events.register("before-call", lambda model, **_: calls.append(model.name))
        return made

    shop = open_shop(client=client)
    hire(shop, email="known@example.com")

    def answers(email):
        calls.clear()
        pages = [ask(shop, email) for _ in range(4)]
        return [(page.status, page.text.replace(email, "")) for page in pages], list(calls)

    known, unknown = answers("known@example.com"), answers("other@example.com")
    assert known == unknown
    assert ([status for status, _ in known[0]], known[1].count("SendMessageBatch")) == ([200] * 3 + [429], 3)
    assert {message["to"] for message in mail(shop)} == {"known@example.com"}


def test_an_address_gets_three_links_in_the_life_of_one(shop, real):
    member = hire(shop)
    links = [mailed(shop, member) for _ in range(3)]
    real[0] += 15 * MINUTE - 1
    page = ask(shop, member.email.upper(), ip="203.0.113.9")
    assert (page.status, "At most 3 links" in page, len(mail(shop))) == (429, True, 3)
    assert Visitor(shop).open(links[-1]).status == 200
    real[0] += 1
    assert mailed(shop, member) not in links


def test_one_network_asks_for_thirty_links_in_that_time(shop):
    statuses = [ask(shop, f"{n}@example.com", ip=f"2001:db8::{n}").status for n in range(31)]
    assert statuses == [200] * 30 + [429]
    assert ask(shop, "0@example.com", ip="2001:db8:1::1").status == 200


def test_a_mistyped_address_is_kept_with_its_error_beside_it(shop):
    page = ask(shop, '"><b>desk@example')
    [field] = (attrs for _, attrs in page.tags if attrs.get("id") == "email")
    assert (page.status, field["value"], field["aria-invalid"]) == (422, '"><b>desk@example', "true")
    assert "Must be an email address" in page


def test_a_mailed_link_is_under_the_stacks_address_whatever_host_was_asked(shop):
    portal = shop.stack.functions["PortalFunction"]
    portal.app = replace(portal.app, public_url="")
    assert "Check your email" in ask(shop, hire(shop).email, base="http://elsewhere.test")
    [message] = mail(shop)
    assert link_in(message).startswith("http://localhost/console/sign-in/")
    assert "elsewhere" not in repr(message)


def test_an_address_at_two_merchants_gets_a_link_from_each_with_its_role_there(shop):
    other = shop.neighbour()
    other.put("/settings", name="Other\r\nBcc: x", notice_sender="office@example.com")
    here = hire(shop, "owner", email="both@example.com")
    hire(other, "viewer", email="both@example.com")
    shop.plan(name="Locker")
    ask(shop, "both@example.com")
    [ours], [theirs] = mail(shop), mail(other)
    assert (theirs["subject"], theirs["sender"]) == ("Sign in to Other Bcc: x", "office@example.com")
    assert "Owner 1 Owner" in follow(shop, link_in(ours))
    viewer = Visitor(shop)
    viewer.open(link_in(theirs))
    assert "Viewer 1 Viewer" in viewer.press("Sign in")
    assert "Locker" not in viewer.open("/console/plans")
    staff.remove(session_of(shop), here.id)
    ask(shop, "both@example.com")
    assert (len(mail(shop)), len(mail(other)), viewer.open("/console/plans").url[-5:]) == (1, 2, "plans")


def test_in_the_sandbox_only_those_who_manage_staff_can_read_the_links(shop):
    link = mailed(shop, hire(shop, "owner"))
    restricted = key_with(shop, "payment_plans:write", "customers:write", "settings:write")
    assert mail(replace(shop, key=restricted)) == []
    for visitor in (signed_in(shop, hire(shop), "/outbox"), staff_at(shop, "/outbox", restricted)):
        assert (visitor.page.status, link in visitor.page.html) == (200, False)
    assert staff_at(shop, "/outbox").page.links["Open the link"] == link


@pytest.mark.parametrize(
    ("reply", "tries", "logged"),
    [
        (Reply(error="AWS put the message off (Throttling)."), 2, "Sign-in link not sent"),
        (Reply(error="AWS refused the message (MessageRejected).", refused=True), 1, "Notice refused"),
    ],
)
def test_mail_that_is_put_off_is_tried_again_and_a_refusal_raises_the_alarm(
    shop, logs, monkeypatch, reply, tries, logged
):
    replies, sent = [reply, Reply(status=200)], []
    monkeypatch.setattr(shop.stack.outbox, "send", lambda _, email: sent.append(email) or replies.pop(0))
    ask(shop, hire(shop).email)
    shop.advance_to("2027-01-02")
    [record] = [record for record in logs.records if record.levelname == "WARNING"]
    assert (len(sent), record.message) == (tries, logged)
    assert not re.search("@|sign-in/", repr(vars(record)))


def test_a_request_that_the_queue_did_not_take_is_not_called_sent(shop, monkeypatch):
    monkeypatch.setattr(Queue, "send", lambda _, hints: list(hints))
    assert ask(shop, hire(shop).email).status == 503
