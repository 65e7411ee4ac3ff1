"""One payer's money, kept from the movements that their payments show. Principal only.

`judges/money.py` holds those payments to the gateway's ledger.
"""

from collections import Counter
from typing import NamedTuple

from tests.simulation.terms import bounded, principal

PUT_BACK = ("withdrawn", "moved_to_end", "covered_by_extra_payment", "reversed", "dropped")


class Movement(NamedTuple):
    payment_id: str
    kind: str
    cents: int
    at: float


class Books:
    def __init__(self):
        self.settled = self.forgiven = self.overpaid = self.rises_of_overpaid = 0
        self.excess = self.excess_before = 0
        """What will be overpaid if all that is at the gateway is collected; and that, a step earlier."""
        self.carried = 0
        """Debts, with their fees, that wait to join the next payment."""
        self.carried_into, self._fee_put_off = {}, False
        """What joined each payment that has taken a date of the cycle. A fee takes one if it is put off."""
        self.put_back = []
        """The amount of each payment that went back into the schedule."""
        self.put_off = self.lapsed = False
        """Whether a debt has ever gone to the end; and whether a doubled one lapsed with its consent."""
        self.due, self.movements = {}, []
        self.by_hand = Counter()
        """What stands as `marked_paid` and as `forgiven`, with fees."""
        self.cancellations = Counter()
        self.held = set()
        """Payments that nothing may charge before a `retry`."""
        self.took_back_credit, self._debts = False, set()
        """Whether the last step reversed an outside payment."""
        self._charge_of, self._stopped, self._consent_ended = {}, set(), set()
        self._owed_again, self._refunded_as_owed = set(), Counter()

    def follow(self, step):
        self.took_back_credit = False
        if step.before is None:
            self.settled = step.after.terms.get("already_paid_cents", 0)
        if step.action == "retry":
            self.held.discard(step.target)
        if step.before and step.before.consent["state"] == "accepted" != step.after.consent["state"]:
            self._consent_ended |= step.before.payments.keys()
            self._stopped |= step.before.payments.keys()
        if step.before and step.before.withdrawals != step.after.withdrawals:
            self._stopped |= step.before.payments.keys()
        if step.action == "refund" and step.call.body.get("owed_again") and step.target in step.written:
            self._owed_again.add((step.target, len(step.after.payments[step.target]["refunds"]) - 1))
        for old, new in step.changes:
            self.due.setdefault(new["id"], new["amount_cents"])
            self._follow_attempts(step, old, new)
            self._follow_refunds(step, old, new)
            self._follow_resolution(step, old, new)
        for old, new in step.changes:
            self._follow_amount(step, old, new)
        if step.after.consent["state"] != "accepted" and self.carried:
            self.put_back.append(self.carried)
            self.carried, self.put_off = 0, True
            self.lapsed |= not bounded(step.after.terms)

    def strike(self, look):
        agreed, open_payments = look.balance["agreed_cents"], self.open_payments(look)
        sent = sum(principal(self.due[p["id"]]) for p in open_payments if p["state"] == "processing")
        overpaid = self._overpaid_at(look)
        self.excess_before = self.excess
        self.excess = 0 if agreed is None else self.settled + self.forgiven + sent - agreed
        self.rises_of_overpaid += overpaid > self.overpaid
        self.overpaid = overpaid

    def offered(self, payment):
        """An extra charge that has not been collected, so that nobody owes it."""
        return payment["kind"] == "extra" and not _collected(payment) and payment["id"] not in self._debts

    def open_payments(self, look):
        """An extra charge that waits for approval is nobody's debt yet."""
        owed = (payment for payment in look.payments.values() if payment["owed"])
        return [p for p in owed if not (self.offered(p) and p["state"] == "requires_approval")]

    def left(self, look):
        """What is still to come. Negative if what was paid ahead stands against open payments."""
        agreed = look.balance["agreed_cents"]
        return 0 if agreed is None else agreed - self.settled - self.forgiven - self.open(look)

    def unfinished(self, look):
        """Payments are withdrawn or covered a few to a commit, while the schedule already shows the end."""
        stopped = (p for p in self.open_payments(look) if p["id"] in self._stopped - self.held)
        return self.left(look) < 0 or any(p["state"] not in ("processing", "returned") for p in stopped)

    def open(self, look):
        return sum(principal(self.due[payment["id"]]) for payment in self.open_payments(look))

    def _overpaid_at(self, look):
        agreed = look.balance["agreed_cents"]
        return 0 if agreed is None else max(0, self.settled + self.forgiven - agreed)

    def _follow_amount(self, step, old, new):
        """A doubled debt joins the next payment, and an extra payment may cover part of one."""
        brought_along = step.before is None and "already_owed" in step.after.terms
        if old is None and new["kind"] == "installment" and not brought_along:
            self.carried_into[new["id"]], self.carried = self.carried, 0
        elif old is None and new["kind"] == "setup_fee" and self._fee_put_off:
            self.put_back.append(principal(self.carried))
            self.carried_into[new["id"]] = self.carried = 0
        elif old and (more := new["amount_cents"] - old["amount_cents"]):
            self.due[new["id"]] += more
            if more > 0:
                self.carried_into[new["id"]] = self.carried_into.get(new["id"], 0) + more
                self.carried -= more

    def _follow_attempts(self, step, old, new):
        was = [attempt["outcome"] for attempt in old["attempts"]] if old else []
        for number, attempt in enumerate(new["attempts"]):
            before, now = was[number] if number < len(was) else None, attempt["outcome"]
            if now in ("succeeded", "returned") and before not in ("succeeded", "returned"):
                self._move(step, new, "collected", attempt["amount_cents"])
                self.settled += principal(attempt["amount_cents"])
            if now == "returned" != before:
                self._move(step, new, "returned", attempt["amount_cents"])
                owed = self.due[new["id"]] if old and old["owed"] else 0
                self.due[new["id"]] = due = self._owed_after_return(new, number, owed)
                self.settled -= principal(due) - principal(owed)

    def _owed_after_return(self, payment, number, owed):
        """Whatever of the charge a refund had not already made owed again. Retry fees are not."""
        cents = payment["attempts"][number]["amount_cents"]
        own_fees = payment["amount_cents"] - principal(payment["amount_cents"])
        cents = principal(cents) + min(cents - principal(cents), own_fees)
        return min(payment["amount_cents"], owed + cents - self._refunded_as_owed[payment["id"], number])

    def _follow_refunds(self, step, old, new):
        was = [refund["state"] for refund in old["refunds"]] if old else []
        for number, refund in enumerate(new["refunds"]):
            if number >= len(was):
                self._charge_of[new["id"], number] = self._newest_with_money_left(new, number)
            if refund["state"] != "succeeded" or was[number : number + 1] == ["succeeded"]:
                continue
            self._move(step, new, "refunded", refund["amount_cents"])
            surplus = min(refund["amount_cents"], self._overpaid_at(step.after))
            self.settled -= surplus
            owed = self.due[new["id"]] if old["owed"] else 0
            rest = min(refund["amount_cents"] - surplus, new["amount_cents"] - owed)
            if (new["id"], number) in self._owed_again and rest:
                self.settled -= principal(rest)
                self.due[new["id"]] = rest + owed
                self._refunded_as_owed[new["id"], self._charge_of[new["id"], number]] += rest
                self.held.add(new["id"])

    def _newest_with_money_left(self, payment, refunds):
        left = [a["amount_cents"] if a["outcome"] == "succeeded" else 0 for a in payment["attempts"]]
        for number, refund in enumerate(payment["refunds"][:refunds]):
            if refund["state"] != "failed":
                left[self._charge_of[payment["id"], number]] -= refund["amount_cents"]
        return max((number for number, cents in enumerate(left) if cents > 0), default=0)

    def _follow_resolution(self, step, old, new):
        was, now, due = old and old["state_reason"], new["state_reason"], self.due[new["id"]]
        if was == now:
            return
        if step.action == "reverse" and step.target == new["id"]:
            self.settled -= principal(due) * (was == "marked_paid")
            self.forgiven -= principal(due) * (was == "forgiven")
            self.by_hand[was] -= due
            self._move(step, new, "reversed", due)
            self.held.add(new["id"])
            self.took_back_credit = new["kind"] == "extra" and not _collected(new)
            if self.took_back_credit and new["owed"]:  # It had covered a debt that only `retry` may charge.
                self.due[new["id"]] = min(due, new["owed_cents"])
                self._debts.add(new["id"])
                self.put_back.append(due - new["owed_cents"])
                self.put_off = True
        self.cancellations[new["id"]] += new["state"] == "canceled" and now != "reversed"
        self._fee_put_off |= now in ("joined_next", "moved_to_end") and due != principal(due)
        if now in ("marked_paid", "forgiven", "covered_by_extra_payment"):
            self.held.discard(new["id"])  # If the bank later takes the rest back, that is a new debt.
        if now == "marked_paid":
            self._move(step, new, "paid_outside", due)
            self.by_hand["marked_paid"] += due
            self.settled += principal(due)
        elif now in ("forgiven", "written_off"):
            self._move(step, new, "written_off", due)
            self.by_hand["forgiven"] += due
            self.forgiven += principal(due)
        elif now == "joined_next":
            self.carried += due
        elif now in PUT_BACK:
            doubled = self.carried_into.get(new["id"], 0) if now == "withdrawn" else 0
            self.put_back += [due - doubled]
            self.put_off |= now != "withdrawn" or bool(doubled) or bool(new["refunds"])
            same_consent = new["id"] not in self._consent_ended
            self.carried += doubled * (bounded(step.after.terms) and same_consent)

    def _move(self, step, payment, kind, cents):
        self.movements.append(Movement(payment["id"], kind, cents, step.after.at))


def _collected(payment):
    return any(attempt["outcome"] in ("succeeded", "returned") for attempt in payment["attempts"])
