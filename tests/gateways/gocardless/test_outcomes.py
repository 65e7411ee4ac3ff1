"""What becomes of a debit and of its mandate, as the engine is told it."""

from dataclasses import replace
from datetime import date, timedelta

import pytest

from payment_plans.domain.accounts.charge import CANCELED, DisputeState, Outcome, RefundState, Remedy
from payment_plans.domain.errors import Invalid
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.gateways.port import CredentialsRejected, GatewayUnavailable, Setup

BACK = "https://shop.example/back?today=5"


def told(bench, charge):
    [result] = bench.find(charge)
    return result.outcome, result.code, result.hard, result.remedy


@pytest.mark.parametrize(
    ("cause", "hard", "remedy"),
    [
        ("refer_to_payer", False, None),
        ("bank_account_transferred", False, None),
        ("a_cause_yet_to_be_invented", False, None),
        ("bank_account_closed", True, None),
        ("invalid_bank_details", True, None),
        ("direct_debit_not_enabled", True, None),
        ("payment_stopped", True, None),
        ("authorisation_disputed", True, None),
        ("mandate_cancelled", True, Remedy.MANDATE),
    ],
)
def test_a_failure_is_classed_by_its_cause(bench, cause, hard, remedy):
    charge = bench.attempt(f"fails {cause}")
    bench.collect(charge)
    assert told(bench, charge) == (Outcome.DECLINED, cause, hard, remedy)


@pytest.mark.parametrize(
    ("cause", "hard"), [("bank_account_closed", False), ("authorisation_disputed", True)]
)
def test_a_late_failure_is_a_return_and_hard_only_if_the_payer_disowns_it(bench, cause, hard):
    charge = bench.attempt()
    bench.books.fail(bench.collect(charge).reference, cause)
    assert told(bench, charge) == (Outcome.RETURNED, cause, hard, None)


def test_money_is_followed_even_while_its_events_lag_or_have_aged_out(bench):
    bench.site.lags["events"] = timedelta(days=30)
    failed, taken = bench.attempt("fails insufficient_funds"), bench.attempt(payment_id="pi_b")
    bench.collect(failed)
    reference = bench.collect(taken).reference
    assert told(bench, failed) == (Outcome.DECLINED, "failed", False, None)
    bench.wait(days=700)
    bench.charge_back(reference)
    assert told(bench, taken) == (Outcome.RETURNED, "charged_back", True, None)


def test_a_chargeback_is_a_lost_dispute_until_it_is_cancelled(bench):
    charge = bench.attempt(currency="EUR")
    reference = bench.collect(charge).reference
    bench.charge_back(reference, "refund_requested")
    [lost] = bench.find(charge)[0].disputes
    bench.reinstate(reference)
    assert (lost.state, lost.amount_cents, lost.reason) == (DisputeState.LOST, 1000, "refund_requested")
    assert bench.find(charge)[0].disputes == (replace(lost, state=DisputeState.WON),)


def test_a_retry_in_the_dashboard_revives_the_attempt_and_forgets_its_earlier_try(bench):
    charge = bench.attempt()
    first = bench.collect(charge)
    bench.books.fail(first.reference)
    bench.books.fates[charge.token] = ["fails refer_to_payer", "pays"]
    for outcome, code in ((Outcome.DECLINED, "refer_to_payer"), (Outcome.SUCCEEDED, None)):
        bench.books.retry(first.reference)
        [again] = bench.find(charge)
        assert (again.outcome, again.attempt, again.collect_on > first.collect_on) == (
            Outcome.PENDING,
            1,
            True,
        )
        bench.settle(charge, again)
        assert told(bench, charge)[:2] == (outcome, code)


def test_a_cancellation_tells_who_made_it(bench):
    ours, theirs, ended = charges = [bench.attempt(payment_id=f"pi_{n}") for n in range(3)]
    references = [bench.gateway.charge(charge).reference for charge in charges]
    bench.gateway.cancel(bench.lookup(ours, references[0]))
    bench.books.cancel(references[1])
    bench.end_mandate(ended.token)
    assert [told(bench, charge) for charge in (ours, theirs, ended)] == [
        (Outcome.DECLINED, CANCELED, False, None),
        (Outcome.DECLINED, CANCELED, False, Remedy.DECISION),
        (Outcome.DECLINED, CANCELED, True, Remedy.MANDATE),
    ]


def test_an_old_cancellation_does_not_end_a_mandate_that_is_back(bench):
    charge = bench.attempt()
    bench.gateway.charge(charge)
    bench.end_mandate(charge.token)
    bench.restore_mandate(charge.token)
    assert told(bench, charge) == (Outcome.DECLINED, CANCELED, False, None)


@pytest.mark.parametrize(("hour", "outcome"), [(15, Outcome.DECLINED), (16, Outcome.PENDING)])
def test_a_bacs_debit_can_be_canceled_until_four_two_working_days_before(bench, hour, outcome):
    charge = replace(bench.attempt(), collect_on=date(2027, 1, 19))
    lookup = bench.lookup(charge, bench.gateway.charge(charge).reference)
    bench.now = bench.now.replace(day=15, hour=hour)
    result = bench.gateway.cancel(lookup)
    assert (result.outcome, result.cancelable) == (outcome, False)


def test_a_debit_that_awaits_the_payers_approval_stays_due_to_be_canceled(bench):
    charge = bench.attempt()
    payment = bench.books.get(bench.gateway.charge(charge).reference)
    payment["status"] = "pending_customer_approval"
    assert bench.gateway.cancel(bench.lookup(charge, payment["id"])).cancelable
    payment["status"] = "customer_approval_denied"
    assert told(bench, charge) == (Outcome.DECLINED, "customer_approval_denied", False, Remedy.DECISION)


def test_another_payments_debit_is_never_canceled(bench):
    charge = bench.attempt()
    reference = bench.gateway.charge(charge).reference
    assert bench.gateway.cancel(bench.lookup(replace(charge, payment_id="pi_b"), reference)) is None
    assert told(bench, charge)[0] is Outcome.PENDING


def test_a_state_that_is_new_to_us_settles_nothing(bench):
    charge = bench.attempt()
    bench.books.get(bench.gateway.charge(charge).reference)["status"] = "held"
    with pytest.raises(GatewayUnavailable, match="held"):
        bench.find(charge)


@pytest.mark.parametrize(
    ("change", "code", "remedy"),
    [
        ({"currency": "EUR"}, "currency_mismatch", Remedy.ANOTHER_INSTRUMENT),
        ({"amount_cents": 99}, "amount_too_small", None),
    ],
)
def test_what_the_mandate_cannot_take_is_a_soft_decline(bench, change, code, remedy):
    result = bench.gateway.charge(replace(bench.attempt(), **change))
    assert (result.outcome, result.code, result.hard, result.remedy) == (
        Outcome.DECLINED,
        code,
        False,
        remedy,
    )


def test_a_mandate_shows_its_bank_and_lead_time(bench):
    facts = bench.gateway.inspect(bench.books.mandate(active=False))
    assert (facts.label, facts.lead_time.days, facts.lacks_mandate) == (
        "BARCLAYS BANK PLC ending 11",
        6,
        None,
    )


@pytest.mark.parametrize("status", ["cancelled", "failed", "expired", "suspended_by_payer"])
def test_a_mandate_that_may_come_back_is_lacking(bench, status):
    charge = bench.attempt()
    bench.end_mandate(charge.token, status)
    assert bench.gateway.inspect(charge.token).lacks_mandate == f"mandate_{status}"
    assert bench.gateway.charge(charge).code == f"mandate_{status}"


@pytest.mark.parametrize("change", [{"status": "blocked"}, {"status": "consumed"}, {"scheme": "autogiro"}])
def test_a_mandate_that_can_never_be_charged_is_invalid(bench, change):
    mandate = bench.books.get(bench.books.mandate())
    bench.books.timetables["autogiro"] = bench.books.timetables["bacs"]
    mandate.update(change)
    with pytest.raises(Invalid, match=f"^token: .*{next(iter(change.values()))}"):
        bench.gateway.inspect(mandate["id"])


def test_a_replaced_mandate_leads_to_the_latest_and_is_charged_there(bench):
    charge = replace(bench.attempt(), collect_on=date(2027, 1, 20))
    latest = bench.books.replace_mandate(bench.books.replace_mandate(charge.token))
    facts = bench.gateway.inspect(charge.token, charge.gateway_customer)
    payment = bench.books.get(bench.gateway.charge(charge).reference)
    assert (facts.replaced_by, facts.lacks_mandate) == (latest, None)
    assert (payment["links"]["mandate"], payment["charge_date"]) == (latest, "2027-01-20")


def test_a_customer_removed_at_gocardless_is_gone_for_good_and_can_set_up_anew(bench):
    charge = bench.attempt()
    bench.end_mandate(charge.token)
    bench.site.removed_customers.add(charge.gateway_customer)
    with pytest.raises(Invalid, match=r"^token: "):
        bench.gateway.inspect(charge.token, charge.gateway_customer)
    assert (bench.gateway.charge(charge).hard, bench.find(charge)) == (True, [])
    url = bench.gateway.start_setup(Setup("cus_a", "GBP", None, charge.gateway_customer, BACK))
    assert bench.complete_setup(url).startswith(f"{BACK}&setup=BRQ")


def test_a_setup_is_not_finished_before_its_mandate_is_made(bench):
    customer = bench.attempt().gateway_customer
    url = bench.gateway.start_setup(Setup("cus_a", "AUD", InstrumentType.BANK_DEBIT, customer, BACK))
    [request] = bench.books.all("billing_requests")
    for request["status"], waits in (("cancelled", 0), ("fulfilling", 2), ("pending", 2)):
        with pytest.raises(Invalid, match="not been set up yet"):
            bench.gateway.finish_setup(request["id"], "cus_a")
        assert len(bench.slept) == waits
    bench.complete_setup(url)
    with pytest.raises(Invalid, match="no such setup"):
        bench.gateway_of("mer_b").finish_setup(request["id"], "cus_a")
    facts = bench.gateway.inspect(bench.gateway.finish_setup(request["id"], "cus_a"))
    assert (facts.gateway_customer, facts.lead_time.calendar) == (customer, "au")


def test_what_gocardless_does_not_offer_is_refused_by_name(bench):
    for field, call in {
        "payment_method": lambda: bench.gateway.start_setup(
            Setup("c", "GBP", InstrumentType.CARD, None, BACK)
        ),
        "currency": lambda: bench.gateway.limits("NZD"),
        "recipient_account_id": lambda: bench.gateway.recipient("north", {"north": "CR1"}),
    }.items():
        with pytest.raises(Invalid, match=f"^{field}: "):
            call()
    assert bench.requests == 0


@pytest.mark.parametrize(
    ("setting", "code"),
    [
        ({"refunds_enabled": False}, "feature_disabled"),
        ({"refund_balance": 299}, "available_refund_amount_insufficient"),
        ({"refund_wait": 30}, "refund_payment_invalid_state"),
    ],
)
def test_a_refused_refund_fails_with_gocardlesss_reason(bench, setting, code):
    charge = bench.attempt()
    bench.collect(charge)
    vars(bench.site).update(setting)
    result = bench.refund(bench.order(charge, 300))
    assert (result.state, result.code, bench.refunded) == (RefundState.FAILED, code, 0)


def test_a_refund_is_watched_until_it_can_no_longer_bounce(bench):
    charge = bench.attempt()
    bench.collect(charge)
    order = bench.order(charge, 300)
    paid = bench.refund(order)
    bench.books.bounce(paid.reference)
    bench.follow(paid)
    assert (bench.gateway.refund(order).code, bench.refunded) == ("bounced", 0)
    assert [refund.state for refund in bench.find(charge)[0].refunds] == [RefundState.FAILED]


def test_a_refund_made_there_is_asked_about_soon_while_it_is_pending(bench):
    charge = bench.attempt()
    reference = bench.collect(charge).reference
    bench.wait(days=200)
    bench.refund_there(reference, 400)
    assert bench.find(charge)[0].check_at == bench.now + timedelta(hours=12)


def test_a_refund_that_the_list_does_not_show_yet_is_not_made_again(bench):
    charge = bench.attempt()
    bench.collect(charge)
    bench.wait(days=10)
    bench.site.lags["refunds"] = timedelta(minutes=5)
    first, again = (bench.gateway.refund(bench.order(charge, 300)) for _ in range(2))
    assert (again.reference, bench.refunded) == (first.reference, 300)


def test_a_debit_over_the_accounts_limit_is_held_and_not_declined(bench):
    bench.site.most = 500_000
    with pytest.raises(CredentialsRejected, match="amount"):
        bench.gateway.charge(bench.attempt(amount_cents=500_001))
