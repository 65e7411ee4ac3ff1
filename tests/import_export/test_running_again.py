"""An import that is cut off, repeated, or finished days later."""

from itertools import count

import pytest
from werkzeug import Response

PART_WAY = {"start_date": "2026-11-10", "total_count": "4", "already_paid_count": "2"}


def holdings(shop):
    customers = shop.every("/customers")
    instruments = [i for c in customers for i in shop.every(f"/customers/{c['id']}/payment_instruments")]
    plans = {p["reference"]: (p["state"], shop.schedule(p, limit=1)) for p in shop.every("/payment_plans")}
    return len(customers), sorted(instrument["token"] for instrument in instruments), plans


@pytest.mark.parametrize("cut_at", range(1, 6))
def test_a_run_cut_off_at_any_write_is_finished_days_later_with_nothing_doubled(desk, cut_at):
    path = desk.file({}, {"token": "tok_bank_ok", "state": "suspended", "resume_on": "2027-02-01"})

    def cut(request, carry_out):
        if len(desk.writes) >= cut_at:
            desk.meddle = lambda *_: Response("Gone", 502)
            carry_out()
            return Response("Gone", 502)
        return None

    desk.meddle = cut
    assert "Run the same command again" in desk.load(path, "--activate", status=1)
    desk.meddle = None
    desk.shop.advance_to("2027-01-05")  # Idempotency keys have expired by now.
    desk.load(path, "--activate")
    plans = {"P-1": ("active", [("2027-01-10", 1000)]), "P-2": ("suspended", [("2027-02-10", 1000)])}
    assert holdings(desk.shop) == (1, ["tok_bank_ok", "tok_ok"], plans)


def test_lost_replies_and_throttling_are_retried_without_doubling(desk):
    turns = count()

    def flaky(request, carry_out):
        turn = next(turns) % 3
        if turn == 1:
            carry_out()
        return [Response("{}", 429, {"Retry-After": "0"}), Response("Timeout", 504), None][turn]

    desk.meddle = flaky
    desk.load(desk.file({}), "--activate")
    assert holdings(desk.shop) == (1, ["tok_ok"], {"P-1": ("active", [("2027-01-10", 1000)])})


def test_a_redirect_is_not_followed(desk):
    desk.meddle = lambda *_: Response("", 307, {"Location": f"{desk.url}/elsewhere"})
    assert "answered 307" in desk.load(desk.file({}), status=1)
    assert "/elsewhere" not in [request.path for request in desk.requests]


def test_a_second_run_changes_nothing_whatever_has_happened_to_the_plans(desk):
    path = desk.file({"end_date": "2027-01-10"}, {}, {}, {})
    desk.load(path, "--activate")
    for reference, action in (("P-2", "close"), ("P-3", "revert"), ("P-4", "suspend")):
        desk.shop.act(desk.plans()[reference], action)
    desk.shop.advance_to("2027-01-20")
    desk.requests.clear()
    assert "Already here: 4 plans." in desk.load(path, "--activate")
    assert desk.writes == []


def test_a_reference_that_is_taken_by_other_terms_or_another_customer_is_refused(desk):
    desk.load(desk.file({}, {"setup_fee": "5"}, {}))
    desk.requests.clear()
    output = desk.load(desk.file({"amount": "11"}, {}, {"customer_name": "Other"}), "--activate", status=1)
    named = [line.partition(":")[0] for line in output.splitlines() if line.startswith("row ")]
    assert named == ["row 2, column amount", "row 3, column setup_fee", "row 4, column reference"]
    assert desk.writes == []


def test_activation_days_later_starts_from_its_own_tomorrow(desk):
    desk.load(desk.file({"token": ""}))
    desk.shop.advance_to("2027-01-10T12:00:00Z")
    assert "Today's payment is not billed" in desk.load(desk.file({}), "--activate")
    desk.shop.advance_to("2027-02-10")
    assert desk.shop.charged() == [("2027-02-10", 1000)]


def test_activation_stops_if_the_old_provider_may_have_taken_a_payment_meanwhile(desk):
    desk.load(desk.file(PART_WAY, PART_WAY))
    desk.shop.advance_to("2027-01-12")
    output = desk.load(desk.file(PART_WAY, PART_WAY), "--activate", status=1)
    assert "row 2, column already_paid_count: A payment fell due on 2027-01-10" in output
    desk.load(desk.file(PART_WAY | {"already_paid_count": "3"}, PART_WAY), "--activate", "--skip-missed")
    assert {name: desk.shop.schedule(plan) for name, plan in desk.plans().items()} == {
        "P-1": [("2027-02-10", 1000)],
        "P-2": [("2027-02-10", 1000), ("2027-03-10", 1000)],
    }


def test_a_date_that_passed_between_two_runs_is_reported(desk):
    desk.load(desk.file({"start_date": "2027-01-20"}), "--activate")
    desk.shop.advance_to("2027-01-12")
    output = desk.load(desk.file({"start_date": "2027-01-20"}, {}, PART_WAY), "--activate")
    assert "rows 3, 4: This file's other plans bill from 2027-01-02. A date of this one has passed" in output
    assert "row 4: More dates have passed than already_paid_count" in output


def test_a_pending_plan_that_would_bill_otherwise_than_its_row_is_not_activated(desk):
    desk.load(desk.file({"bill_from": "2027-01-02"}))
    edited = desk.file({"bill_from": "2027-01-02", "payment_edits": "2027-01-10=skip"})
    assert "would not bill as this row says" in desk.load(edited, "--activate", status=1)
    assert desk.plans()["P-1"]["state"] == "pending"


def test_a_plan_whose_reference_a_spreadsheet_has_altered_is_not_made_again(desk):
    desk.load(desk.file({"reference": "007"}), "--activate")
    desk.requests.clear()
    output = desk.load(desk.file({"reference": "7"}), "--activate", status=1)
    assert "row 2, column reference: This customer already has" in output
    assert desk.writes == []
    # A second plan is plainly meant if the file has both, or names it otherwise.
    assert "Created 1 plan" in desk.load(desk.file({"reference": "007"}, {"reference": "8"}), "--activate")
    assert "Created 1 plan" in desk.load(desk.file({"reference": "9", "name": "Locker"}), "--activate")


def test_a_payment_that_the_old_provider_took_ahead_of_its_date_is_pointed_out(desk):
    output = desk.load(desk.file(PART_WAY, PART_WAY | {"already_paid_count": "3"}), "--dry-run")
    assert "Note: row 3: already_paid_count is more than the dates" in output
