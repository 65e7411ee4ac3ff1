"""The console and the list of payments, once the gateway has moved money by itself."""

import pytest

from payment_plans.domain.accounts.charge import DisputeState, Outcome, Remedy
from tests.following.test_in_flight import down  # noqa: F401
from tests.following.test_lead_time import early
from tests.portal.visitor import staff_at
from tests.staff.team import working_as

ACTIONS = {"Approve", "Retry", "Mark paid", "Cancel", "Refund", "Reverse", "Settle", "Review"}


def at(shop, payment, role=None):
    path = f"/payments/{payment['id']}"
    return working_as(shop, role, path) if role else staff_at(shop, path)


def offered(shop, payment, role=None):
    return ACTIONS & at(shop, payment, role).page.links.keys()


def to_review(shop, review="any", **query):
    return [payment["id"] for payment in shop.every("/payment_intents", review=review, **query)]


def test_a_dispute_and_its_end_are_shown_each_at_its_time(shop, first):
    _, payment = first("tok_dispute_won")
    shop.advance_to("2027-01-25")
    assert "Returned 10.00 USD" in (page := at(shop, payment).page)
    assert ("Disputed General" in page, offered(shop, payment)) == (True, {"Mark paid", "Cancel"})
    assert "To review" in staff_at(shop).page
    shop.advance_to("2027-02-15")
    timeline = at(shop, payment).page.text.partition("Timeline")[2]
    for moment in (
        "reinstated Feb 9",
        "returned Jan 20",
        "opened: general; since won Jan 20",
        "collected Jan 10",
    ):
        assert moment in timeline
    assert "To review" not in staff_at(shop).page


def test_a_refund_made_at_the_gateway_is_named_as_such(shop, books, first):
    _, payment = first()
    books.refund(payment, 300)
    page = at(shop, payment).page
    assert ("Made at the gateway" in page, "3.00 USD refunded, in the gateway's dashboard" in page) == (
        True,
        True,
    )


@pytest.mark.parametrize(("answer", "overpaid"), [("yes", 1000), ("no", 0)])
def test_staff_review_a_replaced_mark(shop, books, first, answer, overpaid):
    plan, payment = first(total_count=3)
    books.dispute(payment)
    shop.act(payment, "mark_paid")
    books.win(payment)
    assert (to_review(shop, "mark_replaced"), offered(shop, payment, "viewer")) == ([payment["id"]], set())
    desk = at(shop, payment, "staff")
    desk.click("Review")
    assert [desk.press("Save review", paid_twice=wrong).status for wrong in ("", "maybe")] == [422, 422]
    page = desk.press("Save review", paid_twice=answer)
    assert ("Review" in page.links, "was paid twice" in page) == (False, bool(overpaid))
    assert (shop.fresh(plan)["overpaid_cents"], to_review(shop)) == (overpaid, [])
    assert "by mistake" not in desk.open(f"/console/plans/{plan['id']}")


@pytest.mark.parametrize(("found", "state"), [("succeeded", "succeeded"), ("not_sent", "scheduled")])
def test_staff_settle_an_unknown_outcome(shop, first, down, found, state):  # noqa: F811
    down(lands=False)
    _, payment = first()
    assert offered(shop, payment) == set()
    shop.advance_to("2027-01-11")
    assert (offered(shop, payment), to_review(shop, "unknown_outcome")) == ({"Settle"}, [payment["id"]])
    desk = at(shop, payment, "staff")
    desk.click("Settle")
    assert desk.press("Settle payment").status == 422
    assert "Settled by hand" in desk.press("Settle payment", outcome=found)
    assert shop.fresh(payment)["state"] == state


def test_an_owner_cancels_a_debit_that_is_not_yet_submitted(shop):
    _, payment = early(shop)
    assert offered(shop, payment, "staff") == {"Mark paid"}
    owner = at(shop, payment, "owner")
    assert "Collection date Feb 10, 2027" in owner.page
    owner.click("Cancel")
    assert "10.00 USD sent, then called back" in owner.press("Cancel payment")
    assert shop.fresh(payment)["state"] == "canceled"


def test_once_it_turns_out_too_late_that_is_said_and_no_longer_offered(shop):
    _, payment = early(shop)
    owner = at(shop, payment)
    owner.click("Cancel")
    shop.advance_to("2027-02-08")
    assert "too late to call this debit back" in owner.press("Cancel payment")
    assert offered(shop, payment) == set()


def test_what_only_the_payer_can_do_is_not_offered(shop, first):
    _, payment = first("tok_authentication_required")
    assert offered(shop, payment) == {"Mark paid", "Cancel"}


def test_a_retry_that_the_issuer_rules_out_is_explained_and_not_offered(shop, books, first):
    books.of_all = {"outcome": Outcome.DECLINED, "code": "do_not_honor", "remedy": Remedy.ANOTHER_INSTRUMENT}
    _, payment = first()
    assert ("needs another instrument" in at(shop, payment).page, "Retry" in offered(shop, payment)) == (
        True,
        False,
    )


def test_the_review_filter_pages_and_combines_with_the_others(shop, books):
    plans = [shop.plan() for _ in range(4)]
    shop.advance_to("2027-01-10")
    *flagged, _ = payments = shop.every("/payment_intents")
    ids = [payment["id"] for payment in flagged]
    for payment, state in zip(
        payments, (DisputeState.OPEN, DisputeState.INQUIRY, DisputeState.OPEN), strict=False
    ):
        books.dispute(payment, state=state)
    assert (to_review(shop), to_review(shop, "open_dispute"), to_review(shop, "mark_replaced")) == (
        ids,
        ids,
        [],
    )
    page = shop.get("/payment_intents", review="any", limit=1, starting_after=ids[2])
    assert ([each["id"] for each in page["data"]], page["has_more"]) == ([ids[1]], True)
    assert to_review(shop, state="succeeded") == [ids[1]]
    for name in ("customer_id", "payment_plan_id"):
        assert to_review(shop, **{name: flagged[0][name]}) == [ids[0]]
        assert to_review(shop, **{name: "nothing"}) == []
    assert "open_dispute" in str(shop.call("GET", "/payment_intents?review=yes", 422))
    assert staff_at(shop, "/payments").click("Only those to review").text.count("10.00 USD") == len(plans) - 1
