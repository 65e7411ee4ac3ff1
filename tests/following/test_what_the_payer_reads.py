"""The payer's pages and receipts, once the gateway has moved money by itself."""

import pytest

from payment_plans.domain.accounts.charge import DisputeState, Outcome, Remedy
from payment_plans.gateways.port import GatewayUnavailable
from payment_plans.gateways.sandbox import SandboxGateway
from tests.following.test_cards import gateway_says  # noqa: F401
from tests.following.test_lead_time import early
from tests.following.test_paying_on_the_page import own_page, page_of
from tests.portal.visitor import staff_at
from tests.reports.test_arrears import totals


def receipt(shop, plan):
    payer = page_of(shop, plan)
    return payer.open(f"{payer.page.url}/receipts/1")


def test_a_receipt_for_a_part_returned_keeps_the_rest(shop, books, first):
    plan, payment = first()
    shop.advance_to("2027-01-20")
    books.dispute(payment, 400)
    page = receipt(shop, plan)
    assert "Partly returned" in page
    assert "Payment 10.00 USD Returned by your bank Jan 20, 2027 −4.00 USD Total paid 6.00 USD" in page
    page = page_of(shop, plan).page
    assert "A payment was disputed with your bank, which ended your consent on Jan 20, 2027." in page
    assert "This part of 10.00 USD came back Your bank is looking into it Partly returned 4.00 USD" in page


@pytest.mark.parametrize("marked", [False, True])
def test_a_receipt_shows_a_return_and_its_reversal_and_counts_the_money_once(shop, first, marked):
    plan, payment = first("tok_dispute_won")
    shop.advance_to("2027-01-25")
    if marked:
        shop.act(payment, "mark_paid")
    shop.advance_to("2027-02-15")
    assert (
        "Payment 10.00 USD Returned by your bank Jan 20, 2027 −10.00 USD "
        "Return reversed by your bank Feb 9, 2027 10.00 USD Total paid 10.00 USD"
    ) in receipt(shop, plan)


def test_an_inquiry_takes_nothing_off_a_receipt(shop, books, first):
    plan, payment = first()
    books.dispute(payment, state=DisputeState.INQUIRY)
    assert "Total paid 10.00 USD Your bank is looking into this payment" in receipt(shop, plan)


@pytest.mark.parametrize("forgiven", [False, True])
def test_a_late_success_has_a_receipt_of_its_own_day(shop, books, first, forgiven):
    plan, payment = first("tok_insufficient_funds")
    if forgiven:
        shop.act(payment, "cancel")
    shop.advance_to("2027-01-12")
    books.succeed(payment)
    page = receipt(shop, plan)
    assert ("Receipt Paid 10.00 USD on Jan 12, 2027" in page, "no longer owed" in page) == (True, forgiven)


def test_money_paid_twice_is_not_called_a_fee(shop, books, first):
    plan, payment = first("tok_declines_twice", total_count=3)
    shop.advance_to("2027-01-20")
    books.succeed(payment, attempt=0)
    page = page_of(shop, plan).page
    assert ("10.00 USD more was paid than was owed" in page, "in retry fees" in page) == (True, False)
    assert "Total paid 20.00 USD 10.00 USD of this was no longer owed" in receipt(shop, plan)
    shop.act(payment, "refund")
    assert ("Receipt Paid" in (page := receipt(shop, plan)), "Total paid 10.00 USD" in page) == (True, True)


def test_advice_against_one_payment_offers_no_second_try(shop, books, first):
    books.of_all = {"outcome": Outcome.DECLINED, "code": "do_not_honor", "remedy": Remedy.ANOTHER_INSTRUMENT}
    page = page_of(shop, first()[0]).page
    assert "is not tried on this card again. Replace your payment method." in page
    assert page.buttons == []


def test_a_missing_mandate_is_named(shop, books, first):
    books.of_all = {"outcome": Outcome.DECLINED, "code": "no_mandate", "hard": True, "remedy": Remedy.MANDATE}
    plan, _ = first()
    assert "Your bank has no active mandate for it." in page_of(shop, plan).page
    assert "No active mandate" in own_page(shop, plan).page


def test_a_card_of_another_brand_is_explained_and_all_that_approval_releases_is_shown(shop, gateway_says):  # noqa: F811
    gateway_says(None, brand="visa")
    plan = shop.plan()
    gateway_says(plan, brand="mastercard")
    assert "another brand. It is not charged until you approve" in page_of(shop, plan).page
    shop.advance_to("2027-02-10")
    payer = page_of(shop, plan)
    assert "If you approve it: 20.00 USD is charged today" in payer.page
    assert "You have paid 20.00 USD" in payer.press("Approve 10.00 USD")


def test_a_report_of_fraud_is_explained_on_their_other_plan(shop, books, first):
    plan, payment = first()
    other = shop.plan(customer_id=plan["customer_id"], start_date="2027-01-20")
    books.dispute(payment, remedy=Remedy.AGREEMENT)
    shop.advance_to("2027-01-20")
    page = page_of(shop, other).page
    assert ("reported to the bank as fraud" in page, "Pay another way" in page.links) == (True, True)


def test_a_cards_expiry_shows_and_warns_in_its_last_month(shop):
    plan = shop.plan("tok_expiring")
    pages = page_of(shop, plan), own_page(shop, plan), staff_at(shop, f"/customers/{plan['customer_id']}")
    assert ["Expires in Mar 2027" in each.page for each in pages] == [True] * 3
    assert "ends before your plan" not in pages[0].page
    shop.advance_to("2027-03-01")
    assert "Your card ends before your plan does" in page_of(shop, plan).page
    shop.advance_to("2027-04-01")
    assert "Expired in Mar 2027" in page_of(shop, plan).page


def test_a_debit_sent_ahead_is_still_to_come(shop):
    plan, _ = early(shop, total_count=2)
    page = page_of(shop, plan).page
    assert "Coming up Feb 10, 2027 Sent to your bank, to be collected on this day 10.00 USD Mar 10" in page
    assert ("0.00 USD paid" in page, "Nothing has been charged yet" in page) == (True, True)
    assert "Next: 10.00 USD on Feb 10, 2027" in own_page(shop, plan).page
    assert "Feb 10, 2027" in staff_at(shop, f"/customers/{plan['customer_id']}").page
    shop.advance_to("2027-02-12")
    assert "10.00 USD on Feb 10, 2027" in receipt(shop, plan)


def test_one_that_waits_for_approval_ahead_of_its_date_is_not_overdue(shop):
    plan = shop.plan("tok_bank_lead_time", start_date="2027-02-10")
    shop.authorize(plan["customer_id"], enabled=False)
    shop.advance_to("2027-02-05")
    assert (
        "It is due on Feb 10, 2027. If you approve it, it is collected on that day"
        in page_of(shop, plan).page
    )
    [standing] = shop.get(f"/customers/{plan['customer_id']}/statement")["totals"]
    assert (standing["overdue_cents"], totals(shop, "arrears")) == (0, {})


@pytest.mark.parametrize(
    ("day", "before", "after", "state"),
    [
        ("2027-02-05", "It can still be called back", "Feb 10, 2027 Canceled", "canceled"),
        ("2027-02-08", "It is too late to call it back", "may still go through on Feb 10", "processing"),
    ],
)
def test_stopping_says_truly_whether_a_debit_can_be_called_back(shop, day, before, after, state):
    plan, payment = early(shop)
    shop.advance_to(day)
    payer = page_of(shop, plan)
    assert before in payer.click("Stop my payments")
    assert after in payer.press("Stop my payments")
    assert shop.fresh(payment)["state"] == state


def test_if_the_gateway_cannot_say_nothing_is_promised_and_the_stop_holds(shop, monkeypatch):
    def silent(*_):
        raise GatewayUnavailable("No answer.")

    plan, payment = early(shop)
    payer = page_of(shop, plan)
    with monkeypatch.context() as patched:
        for call in ("find", "cancel"):
            patched.setattr(SandboxGateway, call, silent)
        assert "if there is still time" in payer.click("Stop my payments")
        assert "We are trying to call it back" in payer.press("Stop my payments")
    shop.advance_to("2027-02-05")
    assert shop.fresh(payment)["state"] == "canceled"
