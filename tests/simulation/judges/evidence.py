"""All that the judges may see: the ledger, the inbox, our own record, and what the API shows at the end."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

from payment_plans.gateways.sandbox import TOKENS, result_of
from tests.simulation import mailbox
from tests.simulation.loop import HOUR, seconds_of
from tests.simulation.record import STOPPED, UNSURE
from tests.simulation.window import Window

GRACE = 4 * HOUR
"""Without an outage, whatever is due is done in this time, though messages are lost and functions die."""
COMMITTED_WITHIN = 61
"""Of an event's timestamp: no function lives longer."""


@dataclass
class Case:
    """One payment."""

    shown: dict
    entries: tuple
    outcomes: list
    """Of each entry in the ledger, at the end."""
    events: list = field(default_factory=list)

    def __getitem__(self, name):
        return self.shown[name]

    @property
    def held_cents(self):
        return sum(
            e.amount_cents for e, o in zip(self.entries, self.outcomes, strict=True) if o == "succeeded"
        )

    @property
    def refunds(self):
        return [cents for entry in self.entries for cents in entry.refunds.values()]

    @property
    def withdrawn(self):
        return self["state_reason"] == "withdrawn"


class Evidence:
    def __init__(self, cloud, merchant):
        api, now = merchant.api, cloud.loop.now()
        self.record, self.endpoints, self.sent = (
            merchant.record,
            merchant.endpoints,
            cloud.gateway(merchant.id).sent,
        )
        self.received = cloud.gateway(merchant.id).received
        self.ledger = {book.payment_id: book.entries for book in cloud.ledger(merchant.id).books()}
        self.inboxes = {url: cloud.subscribers.inboxes[url] for url in self.endpoints}
        self.changed_bodies = cloud.subscribers.changed_bodies
        self.plans = {plan["id"]: plan for plan in api.every("payment_plans")}
        self.customer_ids = [customer["id"] for customer in api.every("customers")]
        self.listed_events = {event["id"]: event["type"] for event in api.every("events")}
        self.given_up = list(api.every("webhook_deliveries", state="failed"))
        self._replay(cloud, api)
        self.events = defaultdict(list)
        """From the inbox that takes them all: by the id of the object, oldest first."""
        for event in sorted(next(iter(self.inboxes.values())).values(), key=lambda e: e["data"]["version"]):
            if event["type"] != "payment_intent.upcoming":
                self.events[event["data"]["id"]].append(event)
        self.cases, self.cases_of = {}, defaultdict(list)
        for shown in sorted(api.every("payment_intents"), key=lambda shown: shown["sequence"]):
            entries = self.ledger.get(shown["id"], ())
            outcomes = [result_of(entry, now).outcome for entry in entries]
            if payer := self.record.payer_of(shown["id"]):  # If not, `created_once` reports its plan.
                self.cases[shown["id"]] = case = Case(shown, entries, outcomes, self.events[shown["id"]])
                self.cases_of[payer].append(case)
        self.journal, self._api = list(api.every("journal_entries")), api
        self.trials = {
            payer: merchant.trial(payer) for payer in self.payers if merchant.witness.look_again(payer)
        }
        self.words = defaultdict(list)
        """What each payer was told."""
        for word in self._notices(cloud, merchant) if self.record.sends_notices else self._word_by_events():
            plan = self.record.plans.get(word.about["payment_plan_id"])
            self.words[plan and plan.payers.get(word.about["customer_id"])].append(word)
        faults = cloud.faults
        self._outages = sorted(
            faults.outages("gateway outage", merchant.id)
            + faults.outages("stack outage")
            + faults.outages("billing held")
        )
        self.faults_ended = faults.until
        self._note_what_the_engine_decided()

    @property
    def payers(self):
        return [payer for plan in self.record.plans.values() for payer in plan.payers.values()]

    def paid_outside(self, case):
        """How often the merchant said so."""
        extras = self.record.payer_of(case["id"]).extras
        outside = sum(body["method"] == "external" and answer["id"] == case["id"] for body, answer in extras)
        return outside + len(self.record.did("mark_paid", case["id"]))

    def approved(self, case, cents, at):
        """An approval covers the next attempt: the payment, with the fees of the declines until then."""
        plan = self.record.payer_of(case["id"]).plan
        for _, answer in self.record.did("approve", case["id"]):
            declines = sum(entry.at.timestamp() <= answer.answered for entry in case.entries)
            fee = max(terms["failed_payment_fee_cents"] for terms in plan.terms_during())
            if answer.asked < at and cents <= answer["amount_cents"] + declines * fee:
                return True
        return False

    def written_off(self, case):
        """How often: by hand, or by `do_nothing`. Nobody owed an extra charge that was never collected."""
        by_hand = [a for _, a in self.record.did("cancel", case["id"]) if a["state_reason"] != "dropped"]
        declined = case.outcomes[-1:] == ["declined"]
        terms = self.record.payer_of(case["id"]).plan.terms_during()
        may = declined and any(each["failure_behaviour"] == "do_nothing" for each in terms)
        return len(by_hand) + (may and case["state_reason"] == "written_off")

    def moves(self, plan):
        events = self.events[plan.id]
        return [
            event
            for event in events
            if event["type"].rpartition(".")[2] not in ("updated", "overpaid", "created")
        ]

    def list_journal(self, query):
        return list(self._api.every("journal_entries", **query))

    def done_by(self, due):
        """When work that fell due must have been done."""
        for start, end in self._outages:
            if start < due + GRACE:
                due = max(due, end)
        return due + GRACE

    def _notices(self, cloud, merchant):
        window = Window(cloud, merchant.id)
        for at, email in cloud.subscribers.notices[merchant.id]:
            yield mailbox.read(email, *window.occasion(email.tags.delivery), at)

    def _word_by_events(self):
        topics = {
            "payment_intent.upcoming": "upcoming",
            "payment_intent.requires_approval": "approval_needed",
        }
        for event in next(iter(self.inboxes.values())).values():
            if topic := topics.get(event["type"]):
                data, at = event["data"], seconds_of(event["timestamp"])
                yield mailbox.Word(
                    topic, data, at, at, data["amount_cents"], date.fromisoformat(data["date"])
                )

    def _replay(self, cloud, api):
        for delivery in self.given_up:
            api.post(f"webhook_deliveries/{delivery['id']}/replay")
        cloud.loop.sleep(HOUR)

    def _note_what_the_engine_decided(self):
        for plan in self.record.plans.values():
            for event in self.events[plan.id]:
                if event["type"] in ("payment_plan.reverted", "payment_plan.closed"):
                    plan.pause.set_between(STOPPED, *committed(event))
            for closed, event in pairwise(self.moves(plan)):
                if closed["data"]["state_reason"] == "completed":  # A reversal or a refund reopened it.
                    start, end = committed(event)
                    plan.pause.set_between(UNSURE, start, max(end, committed(closed)[1]))
        for case in self.cases.values():
            returned = (
                e for e, outcome in zip(case.entries, case.outcomes, strict=True) if outcome == "returned"
            )
            for entry, event in zip(returned, of_type(case.events, "returned"), strict=False):
                if TOKENS[entry.token].hard:
                    self.record.payer_of(case["id"]).consents.set_between(False, *committed(event))


def of_type(events, name):
    return [event for event in events if event["type"].endswith(f".{name}")]


def committed(event):
    at = seconds_of(event["timestamp"])
    return at, at + COMMITTED_WITHIN
