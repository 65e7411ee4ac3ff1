import base64
import hashlib
import io
import re
import struct
import zlib

import pytest

from payment_plans.store import layout
from payment_plans.views.face import Face
from tests.messaging.notices.test_notices import EMAIL, invite, notices, turn_on
from tests.portal.visitor import Visitor, consent_of, payer_at, session_of, staff_at
from tests.signup import joining
from tests.support.shop import URL


def png(width=1, height=1, padding=b""):
    def chunk(name, data):
        return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))

    head = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0))
    pixels = chunk(b"IDAT", zlib.compress(b"\0\x80"))
    return b"\x89PNG\r\n\x1a\n" + head + chunk(b"teXt", padding) + pixels + chunk(b"IEND", b"")


def url_of(image, kind="png"):
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


GIF = base64.b64decode("R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7")
JPEG = b"\xff\xd8\xff\xe0\0\4JF\xff\xc0\0\x0b\x08\0\1\0\2\1\1\x11\0\xff\xda\0\2\xff\xd9"


def test_a_logo_is_known_by_its_bytes_and_anything_else_is_refused_in_words(shop):
    for kind, image in {"gif": GIF, "jpeg": JPEG, "png": png()}.items():
        assert shop.put("/settings", logo=url_of(image, "svg+xml"))["logo"] == url_of(image, kind)
    for logo, words in [
        (url_of(png(padding=bytes(102_400))), "too large: 101 KB. The limit is 100 KB"),
        (url_of(png(50_000, 50_000)), "too large: 50000 by 50000 pixels"),
        (url_of(b"<svg xmlns='http://www.w3.org/2000/svg'/>"), "not a PNG, JPEG or GIF"),
        (url_of(png()[:-6]), "damaged"),
        (url_of(png().replace(b"IDAT", b"IDAX")), "damaged"),
        (url_of(JPEG[:12]), "damaged"),
        (url_of(b"GIF89a and then some words"), "damaged"),
        ("", "not a PNG"),
        ("https://example.com/logo.png", "not a link"),
    ]:
        assert words in shop.refused(422, "PUT", "/settings", logo=logo)["logo"]
    assert shop.get("/settings")["logo"] == url_of(png())
    assert "base64" not in layout.body_of(session_of(shop).merchant)
    assert shop.put("/settings", logo=None)["logo"] is None


def test_the_face_is_on_pages_and_in_emails_under_a_strict_policy(shop):
    face = {"support_email": "help@example.com", "support_phone": "+1 202 555 0143", "brand_colour": "FD0"}
    turn_on(shop, logo=url_of(png()), agreement_text="No <b>refunds</b>.\r\nBring a towel.", **face)
    invite(shop, email=EMAIL)
    shop.run()
    [notice], visitor = notices(shop), Visitor(shop)
    page = visitor.open(re.search(r"http\S+", notice["body"])[0])
    for shown in (page.text, notice["body"]):
        assert "Write to help@example.com or call +12025550143." in shown
        assert "No <b>refunds</b>." in shown
    assert ("#ffdd00" in notice["html"], "<b>refunds" in notice["html"]) == (True, False)
    policy = page.headers["Content-Security-Policy"]
    [_, brand] = re.findall("<style>(.*?)</style>", page.html, re.DOTALL)
    assert "--brand: #ffdd00; --on-brand: #000000" in brand
    assert base64.b64encode(hashlib.sha256(brand.encode()).digest()).decode() in policy
    assert ("unsafe" in policy, "img-src data: 'self';" in policy) == (False, True)
    [source] = (attrs["src"] for tag, attrs in page.tags if tag == "img")
    assert f'src="{URL}{source}"' in notice["html"]
    logo = visitor.client.get(source, base_url=URL)
    assert (logo.data, logo.content_type) == (png(), "image/png")
    shop.put("/settings", logo=None)
    assert visitor.open(source).status == 404


@pytest.mark.parametrize(
    ("colour", "ink"),
    [("#757575", "#ffffff"), ("#777777", "#000000"), ("#ff0000", "#000000"), ("#0000ff", "#ffffff")],
)
def test_text_on_the_brand_colour_has_the_better_contrast(colour, ink):
    assert Face(colour=colour).ink == ink


def test_an_acceptance_keeps_the_text_that_was_shown(shop):
    shop.put("/settings", agreement_text="First.")
    plan = shop.open_plan()
    payer = payer_at(shop, shop.invite(plan, accept=False))
    shop.put("/settings", agreement_text="Second.")
    assert payer.press("Accept this plan").status == 409
    payer.press("Accept this plan")
    shop.put("/settings", agreement_text="Third.")
    assert [each["agreement_text"] for each in consent_of(shop, plan)["acceptances"]] == ["Second."]
    assert "Second." in payer.open(payer.page.url)


def test_a_templates_or_a_plans_text_replaces_the_merchants(shop):
    shop.put("/settings", agreement_text="General.")
    template = shop.post("/payment_plan_templates", name="Gym", agreement_text="For the gym.")
    plan = shop.plan(template_id=template["id"])
    assert consent_of(shop, plan)["acceptances"][0]["agreement_text"] == "For the gym."
    assert shop.put(f"/payment_plans/{plan['id']}", agreement_text=None)["agreement_text"] is None
    assert shop.invite(plan)["acceptances"][0]["agreement_text"] == "General."


def test_an_erasure_takes_a_name_out_of_the_agreement(shop):
    plan = shop.plan(customer_id=shop.customer(name="Zebedee")["id"], agreement_text="Zebedee agrees.")
    shop.call("DELETE", f"/customers/{plan['customer_id']}")
    shop.run()
    assert "Zebedee" not in str([shop.fresh(plan), consent_of(shop, plan), shop.every("/events")])


def test_the_console_takes_a_logo_and_refuses_one_beside_its_field(shop):
    staff = staff_at(shop, "/settings/appearance")
    page = staff.press("Save settings", logo=(io.BytesIO(bytes(400_000)), "a.png"), brand_colour="#0a7d55")
    assert (page.status, "Logo: This file is too large: 391 KB" in page) == (422, True)
    staff.press("Save settings", logo=(io.BytesIO(png()), "a.png"), agreement_text="Één.\r\n\r\nTwo.")
    saved = {"logo": url_of(png()), "brand_colour": "#0a7d55", "agreement_text": "Één.\n\nTwo."}
    assert shop.get("/settings").items() >= saved.items()
    staff.press("Save settings", logo=(io.BytesIO(), ""))
    assert shop.get("/settings").items() >= saved.items()
    staff.press("Save settings", no_logo="yes")
    assert shop.get("/settings")["logo"] is None


def test_a_sign_up_keeps_the_text_that_was_agreed_to(shop):
    shop.put("/settings", agreement_text="First.")
    payer = joining.at(shop, joining.link_to(shop))
    shop.put("/settings", agreement_text="Second.")
    page = joining.agree(payer)
    assert (page.status, "Second." in page) == (409, True)
    joining.agree(payer)
    shop.put("/settings", agreement_text="Third.")
    payer.press(joining.SAVE, token="tok_ok")
    [plan] = shop.every("/payment_plans")
    assert consent_of(shop, plan)["acceptances"][0]["agreement_text"] == "Second."
