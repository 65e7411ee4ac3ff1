"""No instrument is tried more often than its scheme allows, going by the gateway's ledger."""

from collections import Counter, defaultdict
from math import inf
from typing import NamedTuple

from tests.simulation import terms as contract
from tests.simulation.judges.evidence import committed, of_type
from tests.simulation.loop import DAY, shown

RULE = "no instrument passes a cap"
DECLINES_A_DAY, RETRIES_IN_30_DAYS, DEBITS = 10, 20, 3
HANDED_ON = ("moved_to_end", "withdrawn")


class Try(NamedTuple):
    payment_id: str
    sent_at: float
    at: float
    retry: bool
    counts_from: float
    """As a decline. A first attempt counts only once the engine has heard that it failed."""


def cards(evidence):
    """One card of one customer, over all their plans."""
    for tries in _tries_by_card(evidence).values():
        for each in tries:
            declines = sum(t.at > each.sent_at - DAY and t.counts_from < each.sent_at for t in tries)
            retries = sum(t.retry and each.at - 30 * DAY < t.at <= each.at for t in tries)
            what = f"{each.payment_id} was tried at {shown(each.sent_at)}"
            if declines >= DECLINES_A_DAY:
                yield RULE, f"{what}, after {declines} declines of its card in 24 hours"
            if each.retry and retries > RETRIES_IN_30_DAYS:
                yield RULE, f"{what}, which makes {retries} retries of its card in 30 days"


def bank_accounts(evidence):
    """A debt has three debits, and one more for each approval. It keeps its count under a new payment."""
    for payer, cases in evidence.cases_of.items():
        for case in cases:
            if case["state_reason"] == "joined_next" and case.entries[-1].token.startswith("tok_bank"):
                yield RULE, f"{case['id']} was declined by the bank, and is to be debited in a larger amount"
            yield from _too_many_debits(evidence, [case], debts=1)
        for cents in sorted({case["amount_cents"] for case in cases}) if _plain(evidence, payer) else ():
            alike = [case for case in cases if case["amount_cents"] == cents]
            debts = sum(case["state_reason"] not in HANDED_ON for case in alike)
            yield from _too_many_debits(evidence, alike, debts)


def _plain(evidence, payer):
    """Whether each debt that was handed on has become a later payment of the same amount."""
    trial, terms = evidence.trials.get(payer), payer.plan.terms
    changed = len(payer.plan.revisions) > 1 or payer.edits or payer.extras
    reshaped = any(
        case["state_reason"] == "joined_next" or case.refunds or not case.plain
        for case in evidence.cases_of[payer]
    ) or (
        terms["failure_behaviour"] == "double_up" or "total_amount_cents" in terms or contract.has_end(terms)
    )
    return (
        trial
        and trial.look.plan["state_reason"] == "completed"
        and trial.look.sole
        and not (changed or reshaped)
    )


def _too_many_debits(evidence, cases, debts):
    approvals = sum(len(evidence.record.did("approve", case["id"])) for case in cases)
    # What is owed again is a new debt.
    debts += sum(len(case["refunds"]) + len(of_type(case.events, "reinstated")) for case in cases)
    debits = Counter(e.token for case in cases for e in case.entries if e.token.startswith("tok_bank"))
    for token, number in debits.items():
        if number > DEBITS * debts + approvals:
            yield (
                RULE,
                f"{cases[-1]['id']}: {number} debits of {token} for {debts} debts, {approvals} approved",
            )


def _tries_by_card(evidence):
    first_sent, tries = {}, defaultdict(list)
    for sent in evidence.sent:
        first_sent.setdefault((sent.charge.payment_id, sent.charge.attempt), sent.at)
    for case in evidence.cases.values():
        failed, declined = of_type(case.events, "failed"), set()
        failures = {event["data"]["attempts"][-1]["reference"]: event for event in failed}
        for entry in case.entries:
            at, retry, counts_from = entry.at.timestamp(), entry.token in declined, inf
            if entry.declined:
                declined.add(entry.token)
                event = failures.get(entry.reference)
                counts_from = at + 1 if retry or not event else committed(event)[1]
            if not entry.token.startswith("tok_bank"):
                sent_at = first_sent[case["id"], entry.attempt]
                tries[case["customer_id"], entry.token].append(
                    Try(case["id"], sent_at, at, retry, counts_from)
                )
    return tries
