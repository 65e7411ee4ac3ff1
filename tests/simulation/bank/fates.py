"""What banks, payers and the gateway's own staff do to a charge, without asking the engine."""

from dataclasses import replace

from payment_plans.domain.accounts.charge import DisputeFacts, DisputeState, Outcome, RefundFacts, RefundState
from tests.simulation.bank.ledger import UNAUTHORIZED
from tests.simulation.loop import DAY, HOUR
from tests.simulation.terms import FEE, principal

TURNS, AIMED, REFUND_TURNS, GOES_ON = 0.2, 0.3, 0.3, 0.5
"""The chances for a charge, a hard moment, a refund, and one turn more."""
LATEST = 70 * DAY
_PAID = {"outcome": Outcome.SUCCEEDED, "code": None, "hard": False, "remedy": None, "returned_cents": None}


class Fates:
    def __init__(self, cloud, merchant, random):
        self._cloud, self._loop, self._faults, self._random = cloud, cloud.loop, cloud.faults, random
        self._merchant, self._gateway = merchant, cloud.gateway(merchant.id).gateway
        self._gateway.on_charge, self._gateway.on_refund = self._on_charge, self._on_refund

    def charges(self, payment_id):
        return self._gateway.ledger.charges.get(payment_id, [])

    def aim_at(self, payer, payment_id=None):
        """Money that has failed or gone comes in, just now."""
        ids = [payment_id] if payment_id else [p["id"] for p in self._merchant.payments(payer)]
        charges = [
            c for an_id in ids for c in self.charges(an_id) if self._state(c) in ("declined", "returned")
        ]
        if charges and self._fair_game(charges[0]) and self._random.random() < AIMED:
            self._later(self._faults.some_seconds(0.01, DAY), self._turn, self._random.choice(charges))

    # Each turn

    def succeed(self, charge):
        """Late, or again. An open dispute is won."""
        self._count("reinstatement" if self._state(charge) == "returned" else "late success")
        self._gateway.turn(charge, **_PAID, **self._closed(charge, DisputeState.WON))

    def fail(self, charge, outcome=Outcome.RETURNED):
        self._count("late failure")
        self._gateway.turn(charge, **_PAID | {"outcome": outcome, "code": "insufficient_funds"})

    def revive(self, charge):
        self._count("retry")
        self._gateway.turn(charge, **_PAID | {"outcome": Outcome.PENDING})
        self._later(self._faults.some_seconds(HOUR, 2 * DAY), self._end_retry, charge)

    def dispute(self, charge, cents=None, code="fraudulent"):
        """Or change how much an open one holds."""
        self._count("dispute in part" if cents else "dispute")
        past = [each for each in self._answer(charge).disputes if each.state is not DisputeState.OPEN]
        new = DisputeFacts(
            f"dp_{len(past)}{charge.reference}", cents or charge.amount_cents, DisputeState.OPEN
        )
        facts = {"code": code, "hard": code in UNAUTHORIZED, "returned_cents": cents}
        self._gateway.turn(charge, outcome=Outcome.RETURNED, disputes=(*past, new), **facts)

    def lose(self, charge):
        self._count("lost dispute")
        self._gateway.turn(charge, **self._closed(charge, DisputeState.LOST))

    def refund(self, charge, cents, state=RefundState.SUCCEEDED):
        self._count("refund")
        refund = RefundFacts(f"{charge.reference}/there{len(charge.refunds)}", cents, state)
        self._gateway.set_refund(charge, refund)
        return refund.reference

    def end_refund(self, charge, reference, state=RefundState.FAILED):
        self._count(f"refund that has {state}")
        self._gateway.set_refund(charge, replace(charge.refunds[reference], state=state))

    # By chance

    def _on_charge(self, charge):
        if not self._fair_game(charge):
            return
        if self._random.random() < 0.2:
            self._gateway.tell(
                payment_id=charge.payment_id, attempt=charge.attempt, outcome=self._state(charge)
            )
        if len(self.charges(charge.payment_id)) > 1:
            self.aim_at(None, charge.payment_id)
        if self._random.random() < TURNS:
            self._later(self._some_time(), self._turn, charge)

    def _on_refund(self, charge, reference):
        if self._fair_game(charge) and self._no_fee(charge) and self._random.random() < REFUND_TURNS:
            if self._random.random() < 0.5:
                charge.refunds[reference] = replace(charge.refunds[reference], state=RefundState.PENDING)
            self._later(self._faults.some_seconds(1, 2 * DAY), self._turn_refund, charge, reference)

    def _turn_refund(self, charge, reference):
        succeeds = charge.refunds[reference].state is RefundState.PENDING and self._random.random() < 0.7
        self.end_refund(charge, reference, RefundState.SUCCEEDED if succeeds else RefundState.FAILED)
        if succeeds and self._random.random() < REFUND_TURNS:
            self._later(self._some_time(), self._turn_refund, charge, reference)

    def _turn(self, charge):
        answer, random = self._answer(charge), self._random
        if answer.check_at:  # Its token has yet to run its course.
            self._later(answer.check_at.timestamp() - self._loop.time + self._some_time(), self._turn, charge)
        elif not charge.canceled and answer.outcome is not Outcome.PENDING:
            random.choice(self._turns_open_to(charge, answer))()
            if random.random() < (0.9 if self._disputed(charge) else GOES_ON * self._faults.active):
                self._later(self._some_time(), self._turn, charge)

    def _turns_open_to(self, charge, answer):
        """Money with a setup fee in it only ever leaves, whole: part of a fee could pass for principal."""
        random, plain = self._random, self._no_fee(charge)
        part = random.randrange(1, principal(charge.amount_cents) + 1) // 2 if plain else None
        if self._disputed(charge):
            others = [lambda: self.succeed(charge)] * 3 + [
                lambda: self.dispute(charge, part or None, answer.code)
            ]
            return [lambda: self.lose(charge), *others * plain]
        if answer.outcome is not Outcome.SUCCEEDED:
            back = [lambda: self.succeed(charge)] * 3 + [lambda: self.revive(charge)] * (not answer.disputes)
            return back if plain else [lambda: None]
        code = random.choice(("fraudulent", "not_received"))
        return [
            lambda: self.fail(charge, random.choice((Outcome.RETURNED, Outcome.DECLINED))),
            lambda: self.dispute(charge, None, code),
            lambda: self.dispute(charge, part or None, code),
            lambda: self._refund_by_chance(charge),
        ]

    def _refund_by_chance(self, charge):
        if left := charge.refundable(self._loop.now()):
            self._on_refund(charge, self.refund(charge, min(left, self._random.choice((17, 170, left)))))

    def _end_retry(self, charge):
        if self._random.random() < 0.6:
            self.succeed(charge)
        else:
            self.fail(charge, Outcome.DECLINED)

    def _later(self, seconds, turn, *args):
        self._cloud.expect(self._loop.time + seconds)
        self._loop.start(turn, *args, at=self._loop.time + seconds)

    def _some_time(self):
        """Most come while merchants are still acting, and some long after anything has asked."""
        if self._random.random() < 0.1:
            return self._random.uniform(0, LATEST)
        return self._faults.some_seconds(60, 5 * DAY)

    def _fair_game(self, charge):
        payer = self._merchant.record.payer_of(charge.payment_id)
        return payer and self._faults.active and not (payer.plan.calm or payer.plan.left_alone)

    def _no_fee(self, charge):
        trial = self._merchant.trial(self._merchant.record.payer_of(charge.payment_id))
        return trial.look.payments[charge.payment_id]["amount_cents"] < FEE

    def _answer(self, charge):
        return charge.answer(self._loop.now())

    def _state(self, charge):
        return self._answer(charge).outcome

    def _disputed(self, charge):
        return any(dispute.state is DisputeState.OPEN for dispute in self._answer(charge).disputes)

    def _closed(self, charge, state):
        *past, last = self._answer(charge).disputes or (None,)
        return {"disputes": (*past, replace(last, state=state))} if self._disputed(charge) else {}

    def _count(self, turn):
        self._faults.counts[f"at the gateway: {turn}"] += 1
