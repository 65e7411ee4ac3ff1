"""Once, for the right amount, within the bounds, and with books that agree."""

from collections import Counter

from payment_plans.gateways.sandbox import result_of
from tests.simulation import terms as contract
from tests.simulation.judges.evidence import COMMITTED_WITHIN
from tests.simulation.loop import seconds_of

ONCE, AMOUNT, BOUND = "nothing is charged twice", "the amount is right", "nothing is charged past a bound"
SETTLED, AGREE = "everything due is settled", "totals agree"


def charged_once(evidence):
    for payment_id, entries in evidence.ledger.items():
        for number, entry in enumerate(entries):
            if any(
                result_of(earlier, entry.at).outcome in ("succeeded", "pending")
                for earlier in entries[:number]
            ):
                yield ONCE, f"{payment_id} was charged again at {entry.at}"
    for cases in evidence.cases_of.values():
        days = Counter(case["date"] for case in cases if case["kind"] == "installment")
        for case in cases:
            if case["kind"] == "installment" and days[case["date"]] > 1:
                yield ONCE, f"{case['id']} shares {case['date']} with another payment"


def payments_match_the_ledger(evidence):
    did = evidence.record.did
    for payment_id in sorted(evidence.ledger.keys() - evidence.cases.keys()):
        yield AGREE, f"{payment_id} is in the ledger, and the API does not list it"
    for payment_id, case in evidence.cases.items():
        shown = [(a["amount_cents"], a["outcome"]) for a in case["attempts"] if a["outcome"] != "not_sent"]
        ledger = [(e.amount_cents, str(o)) for e, o in zip(case.entries, case.outcomes, strict=True)]
        if shown != ledger or case["collected_cents"] != case.held_cents:
            yield AGREE, f"{payment_id} shows {shown}, and the ledger has {ledger}"
        if case["state"] in ("scheduled", "retrying", "processing"):
            yield SETTLED, f"{payment_id} is still {case['state']}"
        by_hand = len(did("cancel", payment_id)) + len(did("mark_paid", payment_id))
        if by_hand + bool(case.held_cents) > 1:
            yield (
                ONCE,
                f"{payment_id} was settled by hand {by_hand} times, and {case.held_cents} was collected",
            )
        if by_hand != (case["state_reason"] in ("forgiven", "marked_paid")) and case["kind"] != "extra":
            yield AGREE, f"{payment_id} is {case['state_reason']}, and was settled by hand {by_hand} times"
        yield from _refunds(case, did("refund", payment_id))
        yield from _amounts(case, evidence.record.payer_of(payment_id))


def bounds(evidence):
    """With every obstacle cleared, a payer who stayed has paid exactly what was agreed."""
    for payer in evidence.payers:
        plan, cases, who = payer.plan, evidence.cases_of[payer], f"{payer.plan.id} {payer.customer.id}"
        stayed = payer.consents.final == [True] and not plan.done["close"]
        counted = [case for case in cases if _settled(evidence, case) or _due_again(case)]
        if (principal := _principal(payer)) is not None:
            agreed = principal + plan.terms.get("setup_fee_cents", 0)
            billed = sum(case["amount_cents"] for case in counted)
            if billed > agreed or (stayed and billed < agreed):
                yield BOUND if billed > agreed else SETTLED, f"{who} was billed {billed} of {agreed}"
        most, made = plan.terms.get("total_count"), sum(case["kind"] == "installment" for case in counted)
        # When the last payment is lowered, one more must collect the difference.
        lowered = sum("amount_cents" in body for _, body, _ in payer.edits) * (
            "total_amount_cents" in plan.terms
        )
        if most and made > most + lowered and plan.terms["failure_behaviour"] != "double_up":
            yield BOUND, f"{who} has {made} payments of {most}"
        for case in cases if stayed else ():
            if case["owed"]:
                yield SETTLED, f"{case['id']} is still owed, as {case['state']}"


def totals(evidence):
    for plan in evidence.record.plans.values():
        cases, shown = (
            [c for payer in plan.payers.values() for c in evidence.cases_of[payer]],
            evidence.plans[plan.id],
        )
        expected = {
            "collected_cents": sum(case.held_cents for case in cases),
            "refunded_cents": sum(sum(case.refunds) for case in cases),
            "marked_paid_cents": sum(case["amount_cents"] for case in cases if evidence.paid_outside(case)),
        }
        for name, cents in expected.items():
            if shown[name] != cents:
                yield AGREE, f"{plan.id} shows {name} {shown[name]}, and it should be {cents}"
        principals = [_principal(payer) for payer in plan.payers.values() if payer.accepted]
        if (joined := len(principals)) and None not in principals:
            least = sum(principals) - sum(c["amount_cents"] for c in cases if _settled(evidence, c))
            if not least <= shown["remaining_cents"] <= least + joined * plan.terms.get("setup_fee_cents", 0):
                yield AGREE, f"{plan.id} shows {shown['remaining_cents']} remaining; less fees, it is {least}"
        if shown["state"] == "active" and all(
            payer.consents.final == [True] for payer in plan.payers.values()
        ):
            yield SETTLED, f"{plan.id} is active with nothing left to do"


def created_once(evidence):
    record = evidence.record
    for listed, made in ((evidence.plans, record.plans), (evidence.customer_ids, record.customers)):
        for an_id in sorted(set(listed) ^ set(made)):
            yield "a call takes effect once", f"{an_id} is either listed or answered, not both"


def _refunds(case, asked):
    if len(case["refunds"]) != len(asked):
        yield (
            "a call takes effect once",
            f"{case['id']} has {len(case['refunds'])} refunds of {len(asked)} asked",
        )
    made = sorted(refund["amount_cents"] for refund in case["refunds"] if refund["state"] != "failed")
    if made != sorted(case.refunds) or case["refunded_cents"] != sum(case.refunds):
        yield AGREE, f"{case['id']} shows refunds {case['refunds']}, and the ledger has {case.refunds}"


def _amounts(case, payer):
    plan, terms = payer.plan, payer.plan.terms
    for declines, entry in enumerate(case.entries):
        fees = range(1 if entry.token.startswith("tok_bank") else declines + 1)
        allowed = [case["amount_cents"] + n * terms["failed_payment_fee_cents"] for n in fees]
        reduced_since = payer.extras and case.outcomes[declines] != "succeeded"
        if (entry.amount_cents not in allowed and not reduced_since) or entry.currency != terms["currency"]:
            yield (
                AMOUNT,
                f"{case['id']} was charged {entry.amount_cents} {entry.currency}, not one of {allowed}",
            )
    if terms["failure_behaviour"] == "double_up" or "total_amount_cents" in terms or payer.extras:
        return  # `bounds` checks the sum.
    created = seconds_of(case["created_at"])
    may_be_put_off = (
        terms["failure_behaviour"] == "new_at_end" or "end_date" in terms or "ends_after" in terms
    )
    if may_be_put_off and any("amount_cents" in body for _, body, _ in payer.edits):
        return  # A debt put off to the end stays owed in full, so editing it leaves odd amounts behind.
    allowed = plan.amount.possible(0 if may_be_put_off else created, created + COMMITTED_WITHIN)
    allowed = [
        *allowed,
        terms.get("first_amount_cents"),
        *(body.get("amount_cents") for _, body, _ in payer.edits),
    ]
    if case["amount_cents"] not in (
        [terms.get("setup_fee_cents")] if case["kind"] == "setup_fee" else allowed
    ):
        yield AMOUNT, f"{case['id']} is for {case['amount_cents']}, not one of {allowed}"


def _settled(evidence, case):
    did, payer = evidence.record.did, evidence.record.payer_of(case["id"])
    writes_off = payer.plan.terms["failure_behaviour"] == "do_nothing" and case.outcomes[-1:] == ["declined"]
    written_off = writes_off and case["state_reason"] == "written_off"
    forgiven = did("cancel", case["id"]) and (case["kind"] != "extra" or "returned" in case.outcomes)
    return bool(case.held_cents or evidence.paid_outside(case) or forgiven or written_off)


def _due_again(case):
    """An extra payment is owed only once it has been collected and come back."""
    return case["owed"] and (case["kind"] != "extra" or "returned" in case.outcomes)


def _principal(payer):
    """What they owe in all, where the terms alone tell."""
    terms, changed = payer.plan.terms, payer.plan.done["amount"] or payer.edits
    if "total_amount_cents" in terms or "total_count" not in terms or changed:
        return terms.get("total_amount_cents")
    amount = contract.regular_amount(terms)
    return terms.get("first_amount_cents", amount) + (terms["total_count"] - 1) * amount
