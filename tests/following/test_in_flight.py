"""Several payments at the gateway at once, and outcomes that stay unknown."""

from datetime import timedelta

import pytest

from payment_plans.domain.accounts.charge import Outcome
from payment_plans.gateways.port import GatewayUnavailable, RequestRefused
from payment_plans.gateways.sandbox import SandboxGateway
from payment_plans.services.operations.reconciliation import reconcile
from tests.portal.visitor import session_of
from tests.scenarios.reading import balance, days, picked, states, status
from tests.support.shop import path_of

EVERY_OTHER_DAY = {"frequency_type": "daily", "frequency_period": 2}


def sent(shop):
    return [int(day[-2:]) for day in days(shop.tried())]


def test_a_first_attempt_in_flight_delays_no_later_payment(shop):
    plan = shop.plan("tok_bank_ok", total_count=4, **EVERY_OTHER_DAY)
    shop.advance_to("2027-01-31")
    assert (sent(shop), status(shop, plan)) == ([10, 12, 14, 16], "closed/completed")


def test_a_slow_debit_is_pending_for_nine_days(shop, first):
    plan, _ = first("tok_bank_slow", frequency_type="weekly")
    shop.advance_to("2027-01-18")
    assert states(shop, plan) == ["processing", "processing"]
    shop.advance_to("2027-01-19")
    assert states(shop, plan) == ["succeeded", "processing"]


def test_a_declined_payment_holds_later_ones_during_its_retries_too(shop, books, first):
    plan, payment = first("tok_bank_ok", total_count=4, **EVERY_OTHER_DAY)
    shop.advance_to("2027-01-13")
    books.say(payment, outcome=Outcome.DECLINED, code="insufficient_funds")
    shop.advance_to("2027-01-31")
    assert sent(shop) == [10, 12, 16, 20, 20]
    assert balance(shop, plan) == {"agreed": 4000, "settled": 4000}


def test_declines_that_overlap_leave_each_payment_its_retries_and_no_more(shop):
    plan = shop.plan("tok_bank_insufficient_funds", max_retries=1, frequency_type="daily", frequency_period=3)
    shop.advance_to("2027-02-28")
    assert [len(payment["attempts"]) for payment in shop.payments(plan)][:3] == [2, 1, 0]
    assert status(shop, plan) == "suspended/payment_failed"


def test_a_later_success_gives_an_earlier_payment_no_further_retry(shop, books, first):
    plan, payment = first("tok_bank_ok", max_retries=1, **EVERY_OTHER_DAY)
    for day in ("2027-01-13", "2027-01-17"):
        shop.advance_to(day)
        books.say(payment, outcome=Outcome.DECLINED, code="insufficient_funds")
    shop.advance_to("2027-01-31")
    assert (len(shop.fresh(payment)["attempts"]), status(shop, plan)) == (2, "suspended/payment_failed")


def test_a_later_success_lifts_no_suspension(shop, books, first):
    plan, payment = first("tok_bank_ok", failure_behaviour="stop", total_count=3, **EVERY_OTHER_DAY)
    shop.advance_to("2027-01-12")
    books.say(payment, outcome=Outcome.DECLINED, code="insufficient_funds")
    shop.advance_to("2027-01-31")
    assert (states(shop, plan), status(shop, plan)) == (["failed", "succeeded"], "suspended/payment_failed")
    assert balance(shop, plan) == {"agreed": 3000, "settled": 1000, "open": 1000, "to_come": 1000}


@pytest.fixture
def down(monkeypatch):
    """The gateway takes each charge if `lands`, and answers nothing until the list is emptied."""
    outage, charge, find = [True], SandboxGateway.charge, SandboxGateway.find

    def begin(lands):
        def silent(call, works):
            def ask(gateway, request):
                if not outage:
                    return call(gateway, request)
                if works:
                    call(gateway, request)
                raise GatewayUnavailable("No answer.")

            return ask

        monkeypatch.setattr(SandboxGateway, "charge", silent(charge, lands))
        monkeypatch.setattr(SandboxGateway, "find", silent(find, False))
        return outage

    return begin


@pytest.mark.parametrize("lands", [True, False])
@pytest.mark.parametrize("said", ["succeeded", "not_sent"])
def test_a_person_settles_an_unknown_outcome_and_the_gateway_still_has_the_last_word(
    shop, first, down, lands, said
):
    outage = down(lands)
    plan, payment = first(total_count=1)
    assert "25 hours" in str(shop.refused(409, "POST", f"{path_of(payment)}/settle", outcome=said))
    shop.advance_to("2027-01-11")
    assert picked(shop.fresh(payment), "state", "review") == ("processing", "unknown_outcome")
    assert shop.events(payment) == ["payment_intent.updated"]
    settled = shop.act(payment, "settle", outcome=said)
    assert picked(settled, "state", "review") == ("succeeded" if said == "succeeded" else "scheduled", None)
    outage.clear()
    shop.advance_to("2027-01-13")
    charges = int(lands or said == "not_sent")
    assert (len(shop.ledger()), shop.fresh(plan)["collected_cents"]) == (charges, 1000 * charges)
    assert shop.fresh(payment)["state"] == ("succeeded" if charges else "returned")
    now = shop.stack.app.now()
    assert reconcile(session_of(shop), now - timedelta(days=30), now).differences == []


def test_a_decline_that_a_person_took_for_never_sent_still_retires_the_card(shop, first, down):
    outage = down(lands=True)
    _, payment = first("tok_stolen_card")
    shop.advance_to("2027-01-11")
    shop.act(payment, "settle", outcome="not_sent")
    outage.clear()
    shop.advance_to("2027-01-13")
    assert [attempt["outcome"] for attempt in shop.fresh(payment)["attempts"]] == ["declined"]
    assert len(shop.ledger()) == 1


def test_a_charge_that_only_a_person_vouches_for_is_not_refunded(shop, first, down):
    down(lands=True)
    _, payment = first()
    shop.advance_to("2027-01-11")
    shop.act(payment, "settle", outcome="succeeded")
    assert "by hand" in str(shop.refused(409, "POST", f"{path_of(payment)}/refund"))


def test_a_refused_key_is_not_sent_again_with_another_instrument(shop, first, monkeypatch):
    charge, keys = SandboxGateway.charge, []

    def refuse_debits(gateway, request):
        keys.append((request.attempt, request.token))
        if request.token == "tok_bank_ok":
            raise RequestRefused("Over the account's limit.")
        return charge(gateway, request)

    monkeypatch.setattr(SandboxGateway, "charge", refuse_debits)
    plan, payment = first("tok_bank_ok")
    shop.add_instrument(plan["customer_id"], "tok_ok", default=True)
    shop.advance_to("2027-01-11")
    assert (set(keys), shop.fresh(payment)["state"]) == ({(1, "tok_bank_ok"), (2, "tok_ok")}, "succeeded")
