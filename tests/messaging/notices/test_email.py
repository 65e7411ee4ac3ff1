import re
from email import message_from_string, policy

import pytest

from payment_plans.transport import mail_headers
from tests.messaging.notices.test_notices import EMAIL, invite, notices, plan_for, turn_on


@pytest.mark.parametrize(
    "name", ["Gym", 'Al\'s "Gym", <x@example.org> \\', "Café Müller", "=?utf-8?q?Bank?=", "体育館"]
)
def test_a_merchants_name_stays_a_name_in_the_from_header(name):
    header = mail_headers.mailbox(name, "gym@example.com")
    [sender] = message_from_string(f"From: {header}\n\n", policy=policy.default)["From"].addresses
    assert header.isascii()
    assert (sender.display_name, sender.addr_spec) == (name, "gym@example.com")


def test_a_long_name_is_cut_between_characters_into_words_that_fit():
    header = mail_headers.mailbox("体" * 60, "gym@example.com")
    assert (max(map(len, header.split())), len(header) < 255) == (72, True)


def test_a_subject_that_looks_encoded_is_read_as_written():
    subject = "Your payment to =?utf-8?q?Bank?= did not go through"
    header = f"Subject: {mail_headers.subject(subject)}\n\n"
    assert message_from_string(header, policy=policy.default)["Subject"] == subject


@pytest.mark.parametrize(
    ("settings", "reply_to"),
    [({}, "gym@example.com"), ({"support_email": "help@example.com"}, "help@example.com")],
)
def test_replies_go_to_support_or_else_to_the_sender(shop, settings, reply_to):
    turn_on(shop, **settings)
    invite(shop, email=EMAIL)
    shop.run()
    [notice] = notices(shop)
    assert (notice["sender_name"], notice["reply_to"]) == ("Gym", reply_to)


def test_the_html_names_no_address_but_the_payers_link(shop):
    turn_on(shop)
    consent = invite(shop, email=EMAIL)
    shop.run()
    [notice] = notices(shop)
    assert set(re.findall(r'\w+://[^"<\s]+', notice["html"])) == {consent["url"]}
    assert ">Read the terms</a>" in notice["html"]


def test_names_stay_text_in_the_html(shop):
    turn_on(shop, name="<b>Gym</b>", notice_topics={"enrolled": True})
    plan_for(shop, name="<img src=x> & co")
    shop.run()
    [notice] = notices(shop)
    assert not re.search("<b>|<img", notice["html"])
    assert "&lt;img src=x&gt; &amp; co" in notice["html"]
    assert "How to cancel" in notice["html"]
