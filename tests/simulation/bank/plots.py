"""Hard moments at the gateway, each on a plan of three payments that nobody else acts on."""

from datetime import date
from functools import partial

from payment_plans.domain.accounts.charge import Outcome
from tests.simulation import plots
from tests.simulation.loop import DAY, HOUR

GATEWAY_PLOTS = []
plot = partial(
    plots.plot, ("count", "total", "end"), among=GATEWAY_PLOTS, max_retries=3, retry_interval_days=1
)
POOR = "tok_insufficient_funds"


@plot()
def a_dispute_is_won_after_a_mark_and_after_a_write_off(scene):
    paid = scene.until("succeeded")
    for action, cents in (("cancel", 200), ("mark_paid", None)):
        scene.fates.dispute(scene.charge(paid), cents, "not_received" if cents else "fraudulent")
        scene.until_shown(paid, state="returned")
        scene.merchant.act(paid["id"], action)
        scene.fates.succeed(scene.charge(paid))
        scene.until_shown(paid, state_reason="collected")
    scene.merchant.act(paid["id"], "review", paid_twice=True)
    scene.fates.dispute(scene.charge(paid), 200)
    scene.fates.lose(scene.charge(paid))


@plot(POOR)
def a_debt_is_paid_twice_and_one_charge_is_returned(scene):
    declined = scene.until("retrying")
    scene.merchant.add_instrument(scene.customer, "tok_ok")
    scene.merchant.act(declined["id"], "retry")
    scene.until_shown(declined, state="succeeded")
    scene.fates.succeed(scene.charge(declined, 0))
    scene.until_shown(
        declined, collected_cents=declined["amount_cents"] + scene.charge(declined).amount_cents
    )
    refund = scene.fates.refund(scene.charge(declined), 170)
    scene.until_shown(declined, refunded_cents=170)
    scene.fates.end_refund(scene.charge(declined), refund)
    scene.until_shown(declined, refunded_cents=0)
    scene.fates.fail(scene.charge(declined, 0), Outcome.DECLINED)


@plot(POOR)
def a_decline_succeeds_while_the_retry_is_at_the_bank(scene):
    declined = scene.until("retrying")
    scene.merchant.add_instrument(scene.customer, "tok_bank_insufficient_funds")
    scene.merchant.act(declined["id"], "retry")
    scene.until_shown(declined, state="processing")
    scene.wait(HOUR)
    scene.fates.succeed(scene.charge(declined, 0))
    scene.merchant.add_instrument(scene.customer, "tok_ok")


@plot(POOR)
def no_event_tells_of_a_late_success_or_of_a_refund(scene):
    scene.gateway.loses_events.add(scene.plan.id)
    declined = scene.until("retrying")
    scene.merchant.add_instrument(scene.customer, "tok_ok")
    scene.fates.succeed(scene.charge(declined))
    scene.merchant.act(declined["id"], "retry")
    scene.wait(3 * DAY)
    scene.fates.refund(scene.charge(declined, 0), 170)


@plot(POOR, failure_behaviour="new_at_end")
def a_debt_that_was_put_off_and_a_pay_off_succeed_late(scene):
    declined, pay_off = scene.until("failed"), scene.pay("charge")
    scene.until("failed", kind="extra")
    scene.merchant.add_instrument(scene.customer, "tok_ok")
    for payment in (declined, pay_off):
        scene.fates.succeed(scene.charge(payment))
        scene.until_shown(payment, collected_cents=payment["amount_cents"])


@plot(POOR, failure_behaviour="double_up")
def two_debts_succeed_before_and_after_they_are_doubled(scene):
    first = scene.until("failed")
    scene.fates.succeed(scene.charge(first))
    scene.until_shown(first, collected_cents=first["amount_cents"])
    second = scene.until("failed")
    scene.merchant.add_instrument(scene.customer, "tok_bank_insufficient_funds")
    scene.until("processing")
    scene.fates.succeed(scene.charge(second))
    scene.merchant.add_instrument(scene.customer, "tok_ok")


@plot("tok_bank_lead_time")
def a_pause_takes_a_date_that_was_sent_ahead(scene):
    sent = scene.until("processing")
    scene.wait(HOUR)
    scene.merchant.suspend(scene.plan, for_days=(date.fromisoformat(sent["date"]) - scene.day(0)).days + 1)


@plot("tok_bank_lead_time")
def a_short_stop_and_then_a_revocation_call_debits_back(scene):
    scene.wait(HOUR)
    scene.merchant.move(scene.plan, "deactivate")
    scene.wait(HOUR)
    scene.merchant.move(scene.plan, "activate")
    scene.wait(HOUR)
    scene.merchant.answer_for(scene.payer, "revoke")
    scene.wait(DAY + HOUR)
    scene.come_back()


@plot("tok_bank_lead_time")
def a_card_takes_the_place_of_a_debit_that_was_sent_ahead(scene):
    scene.wait(HOUR)
    scene.merchant.act(scene.until("processing")["id"], "mark_paid")
    scene.merchant.add_instrument(scene.customer, "tok_authentication_required")
    scene.merchant.remove_instrument(scene.customer, "tok_bank_lead_time")
    scene.merchant.confirm(scene.payer, scene.until("requires_approval"))


def a_person_settles_an_unknown_outcome_wrongly(lands, scene):
    scene.gateway.silences[scene.payer.key] = 36 * HOUR, lands
    unknown = scene.until("processing")
    scene.until_shown(unknown, review="unknown_outcome")
    scene.merchant.act(unknown["id"], "settle", outcome="not_sent" if lands else "succeeded")


for lands in (True, False):
    plot()(partial(a_person_settles_an_unknown_outcome_wrongly, lands))
