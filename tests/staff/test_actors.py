"""Every event names who made its change, and timelines show it."""

import re
from contextlib import closing

from payment_plans.domain.messaging.webhook_endpoint import Event
from payment_plans.services.access import merchants, staff
from tests.portal.visitor import Visitor, consent_of, payer_at, session_of, staff_at
from tests.staff.team import hire, signed_in, working_as
from tests.support.subscriber import Subscriber


def actors(shop):
    return [(event["type"], event["actor"]["type"]) for event in shop.every("/events")]


def timeline(page):
    """Each moment's words, and how it ends."""
    moments = re.findall(r"<li[^>]*>([^<]*)<small>(.*?)</small>", page.html.rpartition('"timeline"')[2], re.S)
    return {text.strip(): re.sub("<.*?>", "", rest).rpartition("·")[2].strip() for text, rest in moments}


def test_an_event_names_the_key_the_payer_the_engine_or_the_staff_member(shop):
    key, shop.key = merchants.create_key(session_of(shop), label="Web shop")
    plan = shop.open_plan()
    consent = shop.invite(plan, accept=False)
    payer_at(shop, consent).press("Accept this plan")
    shop.act(plan, "activate")
    shop.advance_to("2027-01-10")
    member = hire(shop, "owner")
    owner = signed_in(shop, member, f"/payments/{shop.payments(plan)[0]['id']}/refund")
    owner.press("Refund")
    by_key = {"type": "key", "id": key.id, "name": "Web shop"}
    assert {event["type"]: event["actor"] for event in shop.every("/events")[1:]} == {
        "consent.requested": by_key,
        "consent.accepted": {"type": "payer", "id": consent["customer_id"], "name": None},
        "payment_plan.activated": by_key,
        "payment_intent.succeeded": {"type": "engine", "id": None, "name": None},
        "payment_intent.refunded": {"type": "staff", "id": member.id, "name": "Owner 1"},
    }
    assert [entry["actor"] for entry in shop.every(f"/payment_plans/{plan['id']}/history")] == [by_key]
    assert timeline(owner.open(f"/console/plans/{plan['id']}")) == {
        "Plan created": "by API key Web shop",
        "Payer invited": "by API key Web shop",
        "Terms accepted": "by the payer",
        "Plan activated": "by API key Web shop",
        "10.00 USD collected": "automatic",
        "10.00 USD refunded": "by Owner 1",
    }


def test_a_webhook_carries_the_actor(shop):
    with closing(Subscriber()) as subscriber:
        shop.post("/webhook_endpoints", url=subscriber.url, events=["payment_plan.suspended"])
        working_as(shop, "staff", f"/plans/{shop.plan()['id']}/suspend").press("Suspend plan")
        shop.run()
    assert [post.json["actor"]["name"] for post in subscriber.posts] == ["Staff 1"]


def test_a_key_is_the_actor_in_the_console_as_in_the_api(shop):
    plan = shop.plan()
    staff_at(shop, f"/plans/{plan['id']}/suspend").press("Suspend plan")
    *_, activated, suspended = shop.every("/events")
    assert (
        suspended["actor"]
        == activated["actor"]
        == {"type": "key", "id": session_of(shop).api_key_id, "name": None}
    )


def test_what_follows_from_a_change_is_the_engines(shop):
    plan = shop.open_plan()
    shop.invite(plan, limit_cents=1), shop.invite(plan, limit_cents=1)
    shop.act(plan, "activate")
    shop.advance_to("2027-01-10")
    shop.act(plan, "close")
    canceled = ("payment_intent.canceled", "engine")
    assert actors(shop)[-3:] == [("payment_plan.closed", "key"), canceled, canceled]


def test_what_a_sync_learns_is_the_gateways_word(shop):
    plan = shop.plan("tok_bank_ok")
    shop.advance_to("2027-01-10")
    shop.jump_to("2027-01-20")
    desk = working_as(shop, "staff", f"/plans/{plan['id']}")
    assert timeline(desk.press("Sync with the gateway"))["10.00 USD collected"] == "by the gateway"
    assert actors(shop)[-1] == ("payment_intent.succeeded", "gateway")


def test_a_return_is_the_gateways_though_we_found_it_by_asking(shop):
    shop.plan("tok_bank_returned")
    shop.advance_to("2027-01-30")
    assert ("payment_intent.returned", "gateway") in actors(shop)


def test_a_customer_on_their_own_page_is_the_payer(shop):
    customer_id, visitor = shop.plan("tok_declines_twice")["customer_id"], Visitor(shop)
    visitor.open(shop.post(f"/customers/{customer_id}/portal_links")["url"])
    visitor.click("Add a card")
    visitor.press("Save payment method", token="tok_ok")
    added = shop.every("/events", type="payment_instrument.created")[-1]
    assert added["actor"] == {"type": "payer", "id": customer_id, "name": None}


def test_a_timeline_keeps_who_took_cash_and_who_undid_it_after_they_have_left(shop):
    plan = shop.plan("tok_insufficient_funds")
    shop.advance_to("2027-01-10")
    payment = f"/payments/{shop.payments(plan)[0]['id']}"
    for number, (verb, button) in enumerate(
        [
            ("retry", "Retry payment"),
            ("mark_paid", "Mark as paid"),
            ("reverse", "Reverse payment"),
            ("cancel", "Cancel payment"),
        ]
    ):
        member = hire(shop, "owner", f"Owner {number}")
        signed_in(shop, member, f"{payment}/{verb}").press(button)
        staff.remove(session_of(shop), member.id)
    expected = {
        "10.00 USD declined: insufficient funds": "automatic",
        "Retry of 10.00 USD asked for": "by Owner 0",
        "10.00 USD marked paid": "by Owner 1",
        "10.00 USD canceled": "by Owner 3",
    }
    viewer = working_as(shop, "viewer", payment)
    assert timeline(viewer.page) == expected | {"Reversed": "by Owner 2"}
    assert list(timeline(viewer.page))[:3] == ["10.00 USD canceled", "Reversed", "10.00 USD marked paid"]
    expected["10.00 USD reversed: it was recorded as paid by mistake"] = "by Owner 2"
    assert expected.items() <= timeline(viewer.open(f"/console/plans/{plan['id']}")).items()


def test_the_evidence_of_a_consent_names_who_recorded_it(shop):
    plan = shop.open_plan()
    consent = shop.invite(plan, accept=False)
    desk = working_as(shop, "staff", f"/plans/{plan['id']}/payers/{consent['id']}/accept")
    page = desk.press("Record an acceptance", method="A call")
    assert timeline(page)["Accepted · Recorded by merchant"] == "by Staff 1"
    assert consent_of(shop, plan)["acceptances"][0]["api_key_id"] is None


def test_an_event_stored_earlier_has_no_actor(shop):
    session = session_of(shop)
    event = Event(id=session.app.new_id("evt"), type="payment_plan.closed", data={})
    session.transact(lambda tx: tx.add(event))
    assert shop.get(f"/events/{event.id}")["actor"] is None
