"""Each step does what was asked, and nothing that was not."""

from tests.simulation import neighbours
from tests.simulation import terms as contract
from tests.simulation.terms import principal

AMOUNT, WINS, ONCE = "the amount is right", "an edit wins or is refused", "a call takes effect once"
UNDONE, CONSENT = "a mistake can be undone", "nothing is charged without consent"
BELIEVED = "the gateway is believed"


def terms_hold(step, books, agreement):
    look = step.after
    for name in contract.BOUNDING if step.new_terms or step.before is None else ():
        if (look.plan[name] or None) != (
            look.terms.get(name) or None
        ) and "custom_schedule" not in look.terms:
            yield ONCE, f"The plan shows {name} {look.plan[name]}, and {look.terms.get(name)} was asked"


def attempts(step, books, agreement):
    for old, new in step.changes:
        if len(new["attempts"]) <= len(old["attempts"] if old else ()):
            continue
        asked, due = new["attempts"][-1]["amount_cents"], books.due[new["id"]]
        if principal(asked) != principal(due) or asked < due:
            yield AMOUNT, f"{new['id']} is charged {asked}, and {due} is due"
        if step.before and step.before.stopped_until_told and step.after.sole:
            yield "nothing is claimed after a stop", f"{new['id']} is charged, though the payer was stopped"
        if books.takings.disputed(new["id"]):
            yield CONSENT, f"{new['id']} is charged again after it came back as unauthorized"
        if books.takings.twice[new["id"]]:
            yield "nothing is charged twice", f"{new['id']} is charged, with money in hand for it"
        if new["id"] in books.held:
            yield "nothing is claimed after a stop", f"{new['id']} is charged again with no `retry`"


def instruments(step, books, agreement):
    """A claim takes the one that is named for this plan, or else the default; never a spare."""
    look = step.after
    own = neighbours.named_instrument(look.plan, look.consent) or look.default
    for old, new in step.changes:
        for attempt in new["attempts"][len(old["attempts"]) if old else 0 :]:
            if attempt["payment_instrument_id"] != own:
                yield (
                    neighbours.RULE,
                    f"{new['id']} is charged on {attempt['payment_instrument_id']}, not {own}",
                )


def payments_keep_their_amounts(step, books, agreement):
    for old, new in step.changes:
        if new["owed"] and new["owed_cents"] != books.due[new["id"]]:
            yield AMOUNT, f"{new['id']} shows {new['owed_cents']} owed, not {books.due[new['id']]}"
        if old and old["amount_cents"] != new["amount_cents"]:
            covered = step.after.balance["to_come_cents"] == 0
            joined = sum(books.due[payment["id"]] for payment in step.resolved("joined_next"))
            doubled = new["amount_cents"] == old["amount_cents"] + joined - books.undoubled[new["id"]]
            if old["state"] == "processing" or not (
                doubled or (covered and new["amount_cents"] < old["amount_cents"])
            ):
                yield AMOUNT, f"{new['id']} went from {old['amount_cents']} to {new['amount_cents']}"
        if old and old["date"] != new["date"]:
            yield "each payment is on the right day", f"{new['id']} went from {old['date']} to {new['date']}"


def money_closes_and_opens(step, books, agreement):
    for _, new in step.changes:
        if (None if new["owed"] else new["state_reason"]) != (reason := books.closed[new["id"]]):
            yield BELIEVED, f"{new['id']} is {new['state']} as {new['state_reason']}, not {reason or 'owed'}"
        if new["owed"] and not new["owed_cents"]:
            yield AMOUNT, f"{new['id']} is owed, for nothing"
        replaced = bool(books.takings.replaced_marks[new["id"]])
        if new["review"] != "unknown_outcome" and bool(new["review"]) != replaced:
            yield BELIEVED, f"{new['id']} has the review {new['review']}"
    revoked = step.written and step.after.at in books.takings.revocations[-1:]
    if revoked and step.action == "work" and step.after.consent["state"] == "accepted":
        yield CONSENT, "The consent outlasts a return as unauthorized"


def edits(step, books, agreement):
    if step.action in ("edit", "skip") and step.before and step.target in step.before.payments:
        yield WINS, f"{step.target} was changed after it had fallen due"
    if step.row_aimed_at:
        ids = {row["slot"]: row["id"] for row in step.before.rows}
        if any(ids.get(row["slot"], row["id"]) != row["id"] for row in step.after.rows):
            yield WINS, f"Other payments have new ids: {[row['id'][55:] for row in step.after.rows]}"
    if step.action == "edit" and step.row_aimed_at:
        now = next((row for row in step.after.rows if row["id"] == step.target), None)
        asked = step.call.body.get("amount_cents")
        if now is None or asked not in (None, now["amount_cents"]):
            yield WINS, f"{step.target} is now {now}"


def extras(step, books, agreement):
    """A pay-off is for all that is owed and not at the gateway."""
    look = step.after
    made = [payment for payment in step.created if payment["kind"] == "extra"]
    if len(made) != (step.action == "extra"):
        yield ONCE, f"{len(made)} extra payments were made"
    for payment in made if step.action == "extra" else ():
        asked = step.call.body.get("amount_cents")
        if payment["state_reason"] == "dropped":
            yield ONCE, f"{payment['id']} was accepted, and dropped at once"
        if asked is None:
            others = [p for p in books.open_payments(look) if p["state"] == "processing"]
            asked = look.balance["agreed_cents"] - books.settled - books.forgiven
            asked += payment["amount_cents"] * (payment["state"] == "succeeded")
            asked -= sum(principal(books.due[p["id"]]) for p in others)
        if payment["amount_cents"] != asked:
            yield AMOUNT, f"{payment['id']} is for {payment['amount_cents']}, not {asked}"


def reversals(step, books, agreement):
    if step.action != "reverse" or step.target not in step.written:
        return
    old, new = step.before.payments[step.target], step.after.payments[step.target]
    was, now = step.before.balance, step.after.balance
    if old["state_reason"] not in ("marked_paid", "forgiven"):
        yield UNDONE, f"{old['id']} was {old['state']} as {old['state_reason']}, which is not by hand"
    if new["state_reason"] == "reversed":
        if old["kind"] != "extra" or now["open_cents"] > books.open(step.before):
            yield UNDONE, f"{new['id']} went back on more than future dates"
    elif (new["state"], new["owed"]) != ("failed", True) and not was["overpaid_cents"]:
        yield UNDONE, f"{new['id']} is {new['state']} as {new['state_reason']}"


def endings(step, books, agreement):
    before, look = step.before, step.after
    if before and before.plan["state_reason"] == "canceled" != look.plan["state_reason"]:
        yield "nothing is claimed after a stop", f"A canceled plan is {look.plan['state']} again"
    if look.plan["state_reason"] != "completed" or look.consent["state"] != "accepted" or not look.sole:
        return
    newly = before is None or before.plan["state_reason"] != "completed"
    owed = [p["id"] for p in books.open_payments(look) if not books.offered(p)]
    owed_again = [an_id for an_id in owed if an_id in books.held and an_id in step.written]
    if look.balance["to_come_cents"] or (newly and owed) or owed_again:
        yield "everything due is settled", f"The plan is completed, with {look.balance} and {owed} owed"
