"""agreed = settled + forgiven + open + still to come - overpaid, with each figure worked out afresh."""

from tests.simulation.terms import principal

BALANCES, AGREED = "what is owed balances", "the sum agreed is right"


def agreed(step, books, agreement):
    claimed, allowed = step.after.balance["agreed_cents"], agreement.allowed
    if (claimed is None) != (allowed is None) or (allowed and not allowed[0] <= claimed <= allowed[1]):
        yield AGREED, f"{claimed} is shown as agreed, and it should be within {allowed}"


def parts(step, books, agreement):
    ours = {
        "settled_cents": books.settled + books.takings.twice.total(),
        "forgiven_cents": books.forgiven,
        "open_cents": max(0, books.open(step.after) + min(0, books.left(step.after))),
        "overpaid_cents": books.overpaid,
    }
    for name, cents in ours.items():
        if step.after.balance[name] != cents:
            yield BALANCES, f"{name} is {step.after.balance[name]}, and it should be {cents}"


def equation(step, books, agreement):
    look, left = step.after, books.left(step.after)
    if look.balance["to_come_cents"] not in (None, max(left, 0)):
        yield BALANCES, f"{look.balance} is shown, and the other figures leave {left} to come"


def never_beyond_the_sum(step, books, agreement):
    """Only time and the gateway can leave a payer overpaid: no claim, new terms, edit or extra payment."""
    look, was = step.after, books.excess_before
    claims = any(
        len(new["attempts"]) > len(old["attempts"] if old else ())
        and principal(new["attempts"][-1]["amount_cents"])
        for old, new in step.changes
    )
    if claims and books.excess > 0:
        yield "nothing is charged past a bound", f"A claim takes {books.excess} more than is agreed"
    asked = step.action in ("terms", "edit", "skip", "extra") and look.sole and step.before
    if asked and books.excess > max(0, was) and not (look.surely_stopped and step.before.today != look.today):
        yield "no change leaves less to pay than was paid", f"It leaves {books.excess} too much"


def plan_figures(step, books, agreement):
    look, agreed = step.after, step.after.balance["agreed_cents"]
    if not (look.sole and step.saved) or step.action == "replace_url":  # They are as of the last commit.
        return
    remaining = None if agreed is None else max(0, agreed - books.settled - books.forgiven)
    shown = look.plan["remaining_cents"], look.plan["overpaid_cents"]
    if shown != (remaining, books.overpaid):
        yield (
            "totals agree",
            f"The plan shows {shown} remaining and overpaid, not {remaining, books.overpaid}",
        )
