"""With the faults over, a merchant clears every obstacle, so that each bounded plan runs to its end."""

from math import inf

from tests.simulation.loop import DAY, HOUR
from tests.simulation.merchant import AMPLE

ROUNDS = 30
ROUNDS_TO_FAIL = 2
"""A bank takes days to decline, so a debt reaches its last debit, and an approved one, only now."""
LONGEST = 20 * 365 * DAY


def wind_down(cloud, merchants, violate, violations):
    """Gives up once there are `violations`, as a broken account may never settle. False if it did."""
    deadline = cloud.loop.time + LONGEST
    for merchant in merchants:
        for plan in merchant.record.plans.values():
            if plan.terms.get("until_further_notice"):
                merchant.move(plan, "close")
            elif not plan.left_to_fail:
                _offer_good_cards(merchant, plan)
    for number in range(ROUNDS):
        while (due := cloud.next_change()) < inf:
            if violations:
                return False
            if cloud.loop.time > deadline:
                violate("everything due is settled", "Work never stops falling due.")
                return False
            cloud.loop.sleep(max(due - cloud.loop.time, 0) + HOUR)
        cloud.loop.sleep(HOUR)  # For the indexes.
        for merchant in merchants if number == ROUNDS_TO_FAIL else ():
            for plan in merchant.record.plans.values():
                if plan.left_to_fail:
                    _offer_good_cards(merchant, plan)
        for merchant in merchants if number == ROUNDS_TO_FAIL + 2 else ():
            _replace_chosen_cards(merchant)
        if not sum(_clear_obstacles(merchant) for merchant in merchants) and number > ROUNDS_TO_FAIL:
            return True
    violate("everything due is settled", f"Plans still need help after {ROUNDS} rounds.")
    return False


def _offer_good_cards(merchant, plan):
    for payer in () if plan.calm else plan.payers.values():
        merchant.add_instrument(payer.customer, "tok_ok")
        if payer.chose_an_instrument:
            merchant.save_on_link(payer, "tok_ok")
        merchant.authorize(payer.customer, AMPLE, plan.terms["currency"])
        if len(plan.revisions) > 1 and not payer.held and payer.consents.final == [True]:
            merchant.answer_for(payer, "accept")


def _replace_chosen_cards(merchant):
    """The page of a completed plan saves no card, so only a new default replaces one chosen there."""
    for payment in list(merchant.api.every("payment_intents", state="failed")):
        payer = merchant.record.payer_of(payment["id"])
        if payment["owed"] and payer and payer.chose_an_instrument:
            path = f"customers/{payer.customer.id}/payment_instruments"
            payer.customer.switches.append(merchant.api.post(path, token="tok_ok", default=True))


def _clear_obstacles(merchant):
    """Answers with the number of actions that succeeded."""
    api, plans, done = merchant.api, merchant.record.plans, []
    for state in ("suspended", "pending", "deactivated"):
        for shown in list(api.every("payment_plans", state=state)):
            if plan := plans.get(shown["id"]):
                done.append(
                    merchant.resume(plan) if state == "suspended" else merchant.move(plan, "activate")
                )
    for state, action in (("requires_approval", "approve"), ("failed", "retry"), ("returned", "retry")):
        for payment in list(api.every("payment_intents", state=state)):
            payer = merchant.record.payer_of(payment["id"])
            if payment["owed"] and payer and not payer.plan.terms.get("until_further_notice"):
                done.append(merchant.act(payment["id"], action) or _settle_dispute(merchant, payment))
    for shown in list(api.every("payment_plans", state="active")):
        for payer in plans[shown["id"]].payers.values() if shown["id"] in plans else ():
            done.append(merchant.resume_payer(payer))
    return sum(map(bool, done))


def _settle_dispute(merchant, payment):
    """A debit that came back as unauthorized is never tried again, so it stays owed until settled by hand."""
    disputed = merchant.trial(merchant.record.payer_of(payment["id"])).books.takings.disputed(payment["id"])
    return disputed and merchant.act(payment["id"], "mark_paid")
