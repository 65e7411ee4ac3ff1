"""Money that leaves at the gateway, and comes back."""

import pytest

from payment_plans.domain.accounts.charge import DisputeState, Outcome, RefundState, Remedy
from tests.scenarios.reading import balance, consent_of, journal, on_the_tenth, picked, status
from tests.support.shop import path_of

MONEY = ("state", "collected_cents", "returned_cents", "owed_cents")


def kinds(shop):
    return [(kind, cents) for _, kind, cents in journal(shop)]


def test_a_won_dispute_is_collected_and_restores_no_consent(shop, first):
    plan, payment = first("tok_dispute_won", total_count=3)
    shop.advance_to("2027-01-21")
    assert picked(shop.fresh(payment), *MONEY) == ("returned", 0, 1000, 1000)
    assert [d["state"] for d in shop.fresh(payment)["disputes"]] == ["open"]
    shop.advance_to("2027-04-30")
    assert picked(shop.fresh(payment), *MONEY) == ("succeeded", 1000, 0, 0)
    assert [picked(d, "state", "amount_cents") for d in shop.fresh(payment)["disputes"]] == [("won", 1000)]
    assert shop.events(payment)[1:] == ["payment_intent.returned", "payment_intent.reinstated"]
    assert journal(shop)[1:] == [("2027-01-20", "returned", 1000), ("2027-02-09", "reinstated", 1000)]
    assert (consent_of(shop, plan)["state"], shop.fresh(plan)["collected_cents"]) == ("revoked", 1000)
    assert balance(shop, plan) == {"agreed": 3000, "settled": 1000, "to_come": 2000}


def test_a_payer_who_comes_back_after_a_win_pays_the_total_and_no_more(shop, first):
    plan, _ = first("tok_dispute_won", total_count=3)
    shop.advance_to("2027-02-09")
    shop.authorize(plan["customer_id"])
    shop.act(shop.post(f"{path_of(plan)}/consents", customer_id=plan["customer_id"]), "accept")
    shop.act(plan, "activate")
    shop.advance_to("2027-06-30")
    assert (shop.charged(plan), status(shop, plan)) == (on_the_tenth(1000, 1000, 1000), "closed/completed")


def test_a_win_replaces_a_mark_and_asks_for_a_review(shop, books, first):
    plan, payment = first(total_count=1)
    books.dispute(payment)
    shop.act(payment, "mark_paid")
    assert picked(books.win(payment), "state_reason", "review") == ("collected", "mark_replaced")
    assert picked(shop.fresh(plan), "collected_cents", "marked_paid_cents", "overpaid_cents") == (1000, 0, 0)
    assert kinds(shop)[2:] == [("paid_outside", 1000), ("reinstated", 1000), ("reversed", 1000)]


@pytest.mark.parametrize("paid_twice", [False, True])
def test_the_review_says_whether_the_mark_stood_for_real_money(shop, books, first, paid_twice):
    plan, payment = first(total_count=1)
    books.dispute(payment)
    shop.act(payment, "mark_paid")
    books.win(payment)
    assert shop.act(payment, "review", paid_twice=paid_twice)["review"] is None
    assert picked(shop.fresh(plan), "marked_paid_cents", "overpaid_cents") == (1000 * paid_twice,) * 2
    assert shop.refused(409, "POST", f"{path_of(payment)}/review", paid_twice=True)


def test_marking_a_won_dispute_paid_changes_nothing(shop, books, first):
    _, payment = first()
    books.dispute(payment)
    won, entries = books.win(payment), journal(shop)
    assert (shop.act(payment, "mark_paid"), journal(shop)) == (won, entries)


def test_a_win_undoes_a_write_off(shop, books, first):
    plan, payment = first(total_count=1)
    books.dispute(payment)
    shop.act(payment, "cancel")
    assert picked(books.win(payment), "state", "review") == ("succeeded", None)
    assert (balance(shop, plan), shop.fresh(plan)["written_off_cents"]) == (
        {"agreed": 1000, "settled": 1000},
        0,
    )


@pytest.mark.parametrize(("count", "forgiven"), [(1, {}), (3, {"forgiven": 2000})])
def test_a_win_after_the_whole_debt_was_written_off_is_not_overpaid(shop, books, first, count, forgiven):
    plan, payment = first(total_count=count)
    books.dispute(payment)
    assert shop.act(plan, "write_off")["state"] == "canceled"
    assert books.win(payment)["state"] == "succeeded"
    assert balance(shop, plan) == {"agreed": 1000 * count, "settled": 1000} | forgiven


def test_a_win_after_the_payer_paid_the_plan_off_is_overpaid(shop, books, first):
    plan, payment = first(total_count=2)
    books.dispute(payment)
    shop.post(f"{path_of(plan)}/payments", method="external")
    books.win(payment)
    assert balance(shop, plan) == {"agreed": 2000, "settled": 3000, "overpaid": 1000}


def test_only_the_disputed_part_is_owed(shop, books, first):
    plan, payment = first(total_count=1)
    assert picked(books.dispute(payment, 200), *MONEY) == ("returned", 800, 200, 200)
    assert picked(shop.fresh(plan), "collected_cents", "remaining_cents") == (800, 200)
    assert picked(books.dispute(payment, 500), *MONEY) == ("returned", 500, 500, 500)
    assert picked(books.dispute(payment, 300), *MONEY) == ("returned", 700, 300, 300)
    assert picked(books.win(payment, 300), *MONEY) == ("succeeded", 1000, 0, 0)
    assert kinds(shop)[1:] == [("returned", 200), ("returned", 300), ("reinstated", 200), ("reinstated", 300)]
    assert balance(shop, plan) == {"agreed": 1000, "settled": 1000}


def test_an_inquiry_is_shown_and_takes_nothing(shop, books, first):
    plan, payment = first()
    assert picked(books.dispute(payment, state=DisputeState.INQUIRY), *MONEY) == ("succeeded", 1000, 0, 0)
    assert (shop.events(payment)[-1], consent_of(shop, plan)["state"]) == (
        "payment_intent.updated",
        "accepted",
    )


def test_a_success_that_later_reads_as_failed_is_returned(shop, books, first):
    plan, payment = first()
    failed = books.say(payment, outcome=Outcome.DECLINED, code="insufficient_funds")
    assert (picked(failed, *MONEY), status(shop, plan)) == (
        ("returned", 0, 1000, 1000),
        "suspended/payment_failed",
    )
    assert picked(books.succeed(payment), *MONEY) == ("succeeded", 1000, 0, 0)
    assert status(shop, plan) == "active"


def test_a_report_of_fraud_has_the_cards_other_plans_wait_each_for_its_own_approval(shop, books, first):
    plan, payment = first()
    others = [shop.plan(customer_id=plan["customer_id"], start_date="2027-01-20") for _ in range(2)]
    books.dispute(payment, remedy=Remedy.AGREEMENT)
    shop.advance_to("2027-01-20")
    assert [shop.payments(other)[0]["state_reason"] for other in others] == ["fraud_reported"] * 2
    shop.act(shop.payments(others[0])[0], "approve")
    shop.advance_to("2027-02-20")
    assert [len(shop.charged(other)) for other in others] == [2, 0]


def test_a_refund_made_at_the_gateway_is_recorded_once(shop, books, first):
    plan, payment = first()
    books.refund(payment, 400)
    [refund] = books.refund(payment, 400)["refunds"]
    assert picked(refund, "amount_cents", "state", "made_at_gateway") == (400, "succeeded", True)
    assert (shop.fresh(plan)["refunded_cents"], kinds(shop)[1:]) == (400, [("refunded", 400)])
    assert "600" in shop.refused(422, "POST", f"{path_of(payment)}/refund", amount_cents=601)["amount_cents"]


def test_such_a_refund_is_followed_while_it_is_pending_and_if_it_fails(shop, books, first):
    _, payment = first()
    assert books.refund(payment, 400, state=RefundState.PENDING)["refunded_cents"] == 0
    assert books.refund(payment, 400)["refunded_cents"] == 400
    assert books.refund(payment, 400, state=RefundState.FAILED)["refunded_cents"] == 0
    shop.advance_to("2027-01-20")
    assert (kinds(shop)[1:], shop.ledger()[0]["refunded_cents"]) == (
        [("refunded", 400), ("reinstated", 400)],
        0,
    )


def test_many_refunds_at_once_fit_their_transactions(shop, books, first):
    _, payment = first()
    for number in range(10):
        shop.post(
            "/webhook_endpoints", url=f"https://example.com/{number}", events=["payment_intent.refunded"]
        )
    books.refund(payment, *[10] * 12)
    shop.run()
    assert shop.fresh(payment)["refunded_cents"] == 120


def test_a_win_pays_nothing_that_a_refund_had_made_owed(shop, books, first):
    plan, payment = first(total_count=1)
    shop.act(payment, "refund", amount_cents=300, owed_again=True)
    assert books.dispute(payment)["owed_cents"] == 1000
    assert books.win(payment)["owed_cents"] == 300
    assert balance(shop, plan) == {"agreed": 1000, "settled": 700, "open": 300}


def test_the_payer_hears_of_a_part_returned_and_of_its_coming_back(shop, books, first):
    shop.put("/settings", email_notices=True, notice_sender="billing@example.com")
    _, payment = first(customer_id=shop.customer(email="payer@example.com")["id"])
    for step in (books.dispute, books.win):
        step(payment, 200)
        shop.run()
    returned, back = (notice["body"] for notice in shop.get("/_sandbox/notices")["data"][::-1])
    assert "partly returned by your bank: 2.00 USD of it" in " ".join(returned.split())
    assert "Nothing is owed on the payment of 10 January 2027" in " ".join(back.split())


@pytest.mark.parametrize("cents", [1000, 400])
def test_a_return_that_turns_out_to_be_unauthorized_ends_the_consent(shop, books, first, cents):
    plan, payment = first()
    books.say(payment, outcome=Outcome.RETURNED, code="insufficient_funds")
    assert books.dispute(payment, cents)["owed_cents"] == cents
    assert consent_of(shop, plan)["state"] == "revoked"
    assert "unauthorized" in str(shop.refused(409, "POST", f"{path_of(payment)}/retry"))


def test_part_that_comes_back_pays_a_debt_that_was_withdrawn(shop, books, first):
    plan, payment = first(total_count=2)
    books.dispute(payment, hard=False)
    shop.add_instrument(plan["customer_id"], "tok_insufficient_funds", default=True)
    shop.run()
    shop.act(plan, "deactivate")
    assert books.dispute(payment, 400, 0, hard=False)["state_reason"] == "withdrawn"
    assert balance(shop, plan) == {"agreed": 2000, "settled": 600, "to_come": 1400}
    assert books.succeed(payment, 0)["state_reason"] == "collected"
    assert balance(shop, plan) == {"agreed": 2000, "settled": 1000, "to_come": 1000}


def test_a_dispute_that_no_event_told_of_is_found_before_a_retry_is_sent(shop, books, first):
    plan, payment = first()
    shop.act(payment, "refund", amount_cents=300, owed_again=True)
    books.dispute(payment, sync=False)
    shop.act(payment, "retry")
    shop.run()
    assert (len(shop.ledger()), consent_of(shop, plan)["state"]) == (1, "revoked")
