from dataclasses import replace
from datetime import date

import pytest

from payment_plans.gateways import sandbox_payouts
from payment_plans.gateways.port import (
    CredentialsRejected,
    GatewayUnavailable,
    Payout,
    PayoutLine,
    PayoutLineKind,
    PayoutPage,
)
from payment_plans.gateways.sandbox import SandboxGateway
from tests.portal.visitor import staff_at
from tests.reports.reading import ask, figures, rows

PAYOUT = Payout("po_1", date(2027, 1, 12), "USD", 0, "paid")


@pytest.fixture
def gateway_says(monkeypatch):
    def stage(lines, **payout):
        net = sum(line.amount_cents - line.fee_cents for line in lines or ())
        staged = replace(PAYOUT, **{"amount_cents": net} | payout)
        monkeypatch.setattr(SandboxGateway, "payouts", lambda *_: iter([staged]))
        monkeypatch.setattr(SandboxGateway, "payout_lines", lambda *_: lines and PayoutPage(lines))

    return stage


@pytest.fixture
def paid(shop):
    plan = shop.plan()
    shop.advance_to("2027-01-12")
    return shop.payments(plan)[0]["id"]


def test_each_payout_has_our_payments_and_its_fees(shop):
    card = shop.plan(customer_id=shop.customer(name="Member 1")["id"])
    shop.plan(recurring_amount_cents=5000)
    shop.plan("tok_bank_returned", currency="EUR")
    shop.plan("tok_stolen_card")
    shop.advance_to("2027-01-20")
    shop.act(shop.payments(card)[0], "refund", amount_cents=300)
    shop.advance_to("2027-01-31")
    report = ask(shop, "payouts")
    shown = ("arrives_on", "currency", "amount_cents", "matched_cents", "fee_cents", "state")
    assert [tuple(payout[name] for name in shown) for payout in report["payouts"]] == [
        ("2027-01-11", "USD", 5880, 6000, 120, "paid"),
        ("2027-01-15", "EUR", 980, 1000, 20, "paid"),
        ("2027-01-21", "USD", -300, -300, 0, "paid"),
        ("2027-01-25", "EUR", -1000, -1000, 0, "paid"),
    ]
    assert figures(report) == {
        "EUR": {"amount": -20, "fee": 20},
        "USD": {"amount": 5580, "matched": 5700, "fee": 120},
    }
    lines = rows(shop, report, "customer_name", "payout", "kind", "amount", "gateway_fee", "net", "mismatch")
    assert [line[1:] for line in lines if line[0] == "Member 1"] == [
        ("po_20270111_usd", "charge", "10.00", "0.20", "9.80", ""),
        ("po_20270121_usd", "refund", "-3.00", "0.00", "-3.00", ""),
    ]
    assert report["mismatch_count"] == 0


def test_a_dispute_and_its_win_are_matched(shop):
    shop.plan("tok_dispute_won", total_count=1)
    shop.advance_to("2027-02-28")
    assert rows(shop, ask(shop, "payouts", "2027-01-01"), "kind", "amount", "mismatch") == [
        ("charge", "10.00", ""),
        ("return", "-10.00", ""),
        ("reinstatement", "10.00", ""),
    ]


def test_whatever_does_not_match_is_named(shop, paid, gateway_says):
    kinds = PayoutLineKind
    gateway_says(
        [
            PayoutLine("sound", kinds.CHARGE, 1000, 30, paid),
            PayoutLine("converted", kinds.CHARGE, 912, 30, paid, converted=True),
            PayoutLine("monthly fee", kinds.FEE, -200),
            PayoutLine("=shop", kinds.CHARGE, 7000, 100),
            PayoutLine("lost", kinds.CHARGE, 40, 0, paid[:-1] + "9"),
            PayoutLine("garbled", kinds.CHARGE, 5, 0, "=pi"),
            PayoutLine("less", kinds.CHARGE, 999, 0, paid),
            PayoutLine("refund", kinds.REFUND, -300, 0, paid),
            PayoutLine("return", kinds.RETURN, -1000, 1500, paid),
        ],
        amount_cents=6800,
    )
    report = ask(shop, "payouts")
    assert rows(shop, report, "gateway_reference", "mismatch", "amount") == [
        ("sound", "", "10.00"),
        ("converted", "", "9.12"),
        ("monthly fee", "", "0.00"),
        ("'=shop", "not_ours", "70.00"),
        ("lost", "unknown_payment", "0.40"),
        ("garbled", "unknown_payment", "0.05"),
        ("less", "amount_differs", "9.99"),
        ("refund", "not_recorded", "-3.00"),
        ("return", "not_recorded", "-10.00"),
        ("po_1", "does_not_add_up", "0.04"),
    ]
    assert figures(report) == {"USD": {"amount": 6800, "matched": 1912, "unmatched": 6748, "fee": 1860}}
    assert report["mismatch_count"] == 7
    page = staff_at(shop, f"/reports/{report['id']}").page
    assert "7 lines of these payouts could not be matched" in page
    assert "70.00 USD It is for none of your plans =shop" in page
    assert page.links["The payment here shows another amount"].endswith(paid)


@pytest.mark.parametrize("state", ["pending", "failed"])
def test_a_payout_that_the_gateway_does_not_itemize_is_unmatched_and_keeps_its_state(
    shop, gateway_says, state
):
    gateway_says(None, amount_cents=500, state=state)
    report = ask(shop, "payouts")
    assert figures(report) == {"USD": {"amount": 500, "unmatched": 500, state: 500}}
    assert (report["payouts"][0]["state"], rows(shop, report, "mismatch")) == (state, [("not_itemized",)])


@pytest.mark.parametrize("remembered", [0, 2000])
def test_a_payout_of_many_pages_is_read_over_several_runs(shop, monkeypatch, small_runs, remembered):
    monkeypatch.setattr(sandbox_payouts, "PAGE", 2)
    monkeypatch.setattr(sandbox_payouts, "LINES_REMEMBERED", remembered)
    plans = [shop.plan() for _ in range(3)]
    shop.plan(start_date="2027-01-11")
    shop.advance_to("2027-01-10")
    for cents in (1, 2, 3, 4, 5):
        shop.act(shop.payments(plans[1])[0], "refund", amount_cents=cents)
    shop.advance_to("2027-01-12")
    report = ask(shop, "payouts")
    assert report["state"] == "pending"
    shop.run()
    assert figures(shop.fresh(report)) == {"USD": {"amount": 3905, "matched": 3985, "fee": 80}}
    assert len(rows(shop, report)) == 9


def test_a_gateway_without_payouts_is_refused_in_words(shop):
    api = shop.stack.functions["ApiFunction"]
    api.app = replace(api.app, gateway=lambda merchant: object())
    problem = shop.refused(422, "POST", "/reports", type="payouts")
    assert problem == {"type": "Your gateway does not report its payouts."}


def refusing(error):
    def refuse(*_):
        raise error

    return refuse


def test_a_report_waits_out_a_short_outage_of_the_gateway(shop, paid, monkeypatch):
    with monkeypatch.context() as outage:
        outage.setattr(SandboxGateway, "payout_lines", refusing(GatewayUnavailable("down")))
        report = ask(shop, "payouts")
    assert report["state"] == "pending"
    shop.advance_to("2027-01-13T00:02:00Z")
    assert rows(shop, report, "payment_intent_id") == [(paid,)]


def test_credentials_that_may_not_read_payouts_fail_it_at_once(shop, monkeypatch, logs):
    logs.errors_expected = True
    monkeypatch.setattr(SandboxGateway, "payouts", refusing(CredentialsRejected("403")))
    report = ask(shop, "payouts")
    assert (report["state"], "may not read payouts" in report["failure"]) == ("failed", True)
