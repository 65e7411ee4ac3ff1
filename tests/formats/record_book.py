"""Records a book from before the journal, with the accounts that are hardest to carry on.

Run this file in a checkout of 4ab5564, with that checkout's Python, and `PYTHONPATH=.:functions`.
It prints `1-book.json`.
"""

import json

from payment_plans.log import logger
from payment_plans_cli.sandbox import emulator
from tests.support.shop import Shop, path_of

RECORDED_AT = "2027-02-12T00:00:00Z"
CONTINUED_TO = "2027-07-31"
FIGURES = (
    "state",
    "state_reason",
    "collected_cents",
    "marked_paid_cents",
    "written_off_cents",
    "remaining_cents",
)


def stage(shop):
    def plan(name, token="tok_ok", **fields):
        plans[name] = shop.plan(token, name=name, **fields)

    def pay(name, method, cents=None):
        shop.act(plans[name], "payments", method=method, amount_cents=cents)

    def first(name):
        return shop.payments(plans[name])[0]

    plans, march = {}, {"end_date": "2027-03-31"}
    plan(
        "fees and a refund",
        "tok_declines_twice",
        total_count=3,
        setup_fee_cents=250,
        failed_payment_fee_cents=10,
    )
    plan("returned", "tok_bank_returned", total_count=3)
    plan("settled by hand", "tok_insufficient_funds", total_count=3, failure_behaviour="stop")
    plan("written off", "tok_insufficient_funds", total_count=3, failure_behaviour="do_nothing")
    plan("doubled up", "tok_insufficient_funds", total_count=4, failure_behaviour="double_up")
    plan("open-ended and withdrawn", "tok_insufficient_funds")
    plan("paid ahead", total_count=5)
    plan("pay-off at the bank", "tok_bank_ok", total_count=4)
    plan("paid off", **march)
    plan("paid off while paused", total_count=3)
    plan("overpaid", **march)
    plan("raised too late", total_amount_cents=3000)
    plan("daily", frequency_type="daily", start_date="2027-01-01", total_count=45)
    cycle = dict.fromkeys(("recurring_amount_cents", "frequency_type", "start_date", "until_further_notice"))
    rows = [{"date": day, "amount_cents": 700} for day in ("2027-01-20", "2027-03-20")]
    plan(
        "brought along",
        **cycle,
        custom_schedule=rows,
        already_owed=[{"date": "2026-12-20", "amount_cents": 600}],
    )
    for name in ("paid off while paused", "raised too late"):
        shop.act(plans[name], "suspend", resume_on="2027-03-01")
        pay(name, "external")
    shop.put(path_of(plans["raised too late"]), total_amount_cents=5000)
    pay("paid off", "charge")
    pay("paid ahead", "charge", 1500)
    pay("overpaid", "external", 2500)
    shop.act(shop.get(f"{path_of(plans['overpaid'])}/schedule")["data"][0], "skip")
    shop.advance_to("2027-01-11")
    shop.act(first("settled by hand"), "mark_paid")
    shop.act(plans["settled by hand"], "resume")
    shop.act(plans["open-ended and withdrawn"], "deactivate")
    shop.advance_to("2027-02-11")
    shop.act(shop.payments(plans["settled by hand"])[1], "cancel")
    shop.act(first("fees and a refund"), "refund", amount_cents=100)
    shop.add_instrument(plans["doubled up"]["customer_id"], "tok_ok", default=True)
    pay("pay-off at the bank", "charge")
    shop.advance_to(RECORDED_AT)


def figures(shop):
    return {plan["name"]: [plan[name] for name in FIGURES] for plan in shop.every("/payment_plans")}


def main():
    logger.setLevel("ERROR")
    shop = Shop.open("2027-01-01T00:00:00Z")
    stage(shop)
    scan, kept = emulator.client("dynamodb").scan, {}
    for table in ("Table", "SandboxLedger"):
        rows = scan(TableName=shop.stack.template.name(table))["Items"]
        kept[table] = [row for row in rows if not any(kind in row["pk"]["S"] for kind in ("#evt#", "#his#"))]
    before = figures(shop)
    shop.advance_to(CONTINUED_TO)
    book = {
        "key": shop.key,
        "rows": kept,
        "before": before,
        "after": figures(shop),
        "ledger": sorted(shop.tried()),
    }
    print(json.dumps(book, sort_keys=True).replace('{"body"', '\n{"body"'))


if __name__ == "__main__":
    main()
