"""One merchant and their payers: each action is a call to the API, and a note in the record."""

from datetime import timedelta
from math import inf

from payment_plans.services.access import merchants
from tests.simulation import terms as contract
from tests.simulation.client import Client
from tests.simulation.record import RUNNING, STOPPED, UNSURE, Customer, Fact, Pause, Payer, Plan, Record

AMPLE = 90_000_000


class Merchant:
    def __init__(self, cloud, violate):
        session = merchants.create(cloud.operator, "Simulated merchant", merchants.SANDBOX_GATEWAY)
        self.id, self.api = session.merchant_id, Client(cloud, merchants.create_key(session)[1], violate)
        self.record, self.endpoints, self._loop = Record(), {}, cloud.loop

    def subscribe(self, events=None):
        url = f"https://{self.id[4:]}.example.com/{len(self.endpoints)}"
        self.endpoints[url] = self.api.post("webhook_endpoints", url=url, events=events).body

    # Customers

    def new_customer(self, token):
        customer = Customer(
            self.api.post("customers", name="Simulated payer", email="payer@example.com")["id"]
        )
        self.record.customers[customer.id] = customer
        self.add_instrument(customer, token)
        return customer

    def add_instrument(self, customer, token):
        """It becomes the default."""
        if token not in customer.instruments:
            customer.instruments[token] = None
            path = f"customers/{customer.id}/payment_instruments"
            customer.instruments[token] = self.api.post(path, token=token, default=True)["id"]
        elif customer.instruments[token]:
            self.api.put(_instrument_path(customer, token), default=True)

    def remove_instrument(self, customer, token):
        if customer.instruments[token]:
            answer = self.api.call("DELETE", _instrument_path(customer, token))
            customer.removed.setdefault(token, answer.answered)

    def authorize(self, customer, limit, currency):
        path = f"customers/{customer.id}/debit_authorization"
        if answer := self.api.put(path, enabled=limit > 0, limit_cents=limit, currency=currency):
            customer.limit.set(limit, answer)

    # Plans

    def new_plan(self, terms, calm):
        answer = self.api.post("payment_plans", **terms)
        if not answer:
            return None
        terms = contract.understood(terms)
        plan = self.record.plans[answer["id"]] = Plan(
            answer["id"], terms, calm, Fact(contract.regular_amount(terms))
        )
        if "customer_id" in terms:
            payer = plan.payers[terms["customer_id"]] = Payer(
                plan, self.record.customers[terms["customer_id"]]
            )
            payer.consents.set(True, answer)
            payer.accepted.append(answer)
        if terms.get("activate"):
            self._moved(plan, "activate", RUNNING, answer)
        return plan

    def move(self, plan, action):
        """Activate, deactivate, revert or close."""
        answer = self.api.post(f"{plan.path}/{action}")
        return self._moved(plan, action, RUNNING if action == "activate" else STOPPED, answer)

    def suspend(self, plan, in_days=0, for_days=None):
        on = self._day(plan, in_days) if in_days else None
        resume_on = self._day(plan, in_days + for_days) if for_days else None
        start = contract.day_starts(plan.terms, on) if on else -inf
        plan.booked_until = max(plan.booked_until, start)
        answer = self.api.post(
            f"{plan.path}/suspend", on=on and str(on), resume_on=resume_on and str(resume_on)
        )
        pause = Pause(start, contract.day_starts(plan.terms, resume_on) if resume_on else inf)
        return self._moved(plan, "book" if on else "suspend", pause, answer)

    def resume(self, plan, in_days=0):
        on = self._day(plan, in_days) if in_days else None
        answer = self.api.post(f"{plan.path}/resume", on=on and str(on))
        # Resuming after a failure leaves a booked suspension standing.
        pause = UNSURE if on or plan.booked_until > answer.asked else RUNNING
        if answer and on and (answer["state_reason"], answer["resume_on"]) == ("requested", str(on)):
            pause = Pause(-inf, contract.day_starts(plan.terms, on))
        return self._moved(plan, "book" if on else "resume", pause, answer)

    def change_amount(self, plan, amount):
        answer = self.api.put(plan.path, recurring_amount_cents=amount)
        if answer or answer.tries > 1:  # A PUT has no key, so a try that died may have counted.
            plan.amount.set_between(amount, answer.asked, answer.answered if answer else inf)
            plan.done["amount"] += 1

    # Consents

    def invite(self, plan, customer):
        if answer := self.api.post(f"{plan.path}/consents", customer_id=customer.id):
            payer = plan.payers.setdefault(customer.id, Payer(plan, customer))
            payer.consent_ids = sorted([*payer.consent_ids, answer["id"]])
            self.record.acts[answer["id"], "request"].append(({}, answer))
            return payer
        return None

    def answer_for(self, payer, action):
        """Accept, decline, revoke or cancel."""
        if answer := self.api.post(f"{payer.plan.path}/consents/{self._consent_id(payer)}/{action}"):
            payer.consents.set(action == "accept", answer)
            payer.accepted += [answer] * (action == "accept")
            self.record.acts[answer["id"], action].append(({}, answer))
        return answer

    def resume_payer(self, payer):
        return self.api.post(f"{payer.plan.path}/resume", consent_id=self._consent_id(payer))

    def _consent_id(self, payer):
        if not payer.consent_ids:  # The one that came with the plan.
            listed = self.api.every(f"{payer.plan.path}/consents")
            payer.consent_ids = sorted(c["id"] for c in listed if c["customer_id"] == payer.customer.id)
        return payer.consent_ids[-1]

    # Payments

    def act(self, payment_id, action, **body):
        if answer := self.api.post(f"payment_intents/{payment_id}/{action}", **body):
            self.record.acts[payment_id, action].append((body, answer))
        return answer

    def upcoming(self, payer):
        answer = self.api.get(f"{payer.plan.path}/schedule", consent_id=self._consent_id(payer), limit=3)
        return answer["data"] if answer else []

    def edit(self, payer, payment_id, **body):
        answer = self.api.put(f"payment_intents/{payment_id}", **body)
        if answer or answer.tries > 1:
            payer.edits.append((payment_id, body, answer))

    def skip(self, payer, payment_id):
        if answer := self.api.post(f"payment_intents/{payment_id}/skip"):
            payer.skips.append(answer)

    def pay_extra(self, payer, **body):
        if answer := self.api.post(f"{payer.plan.path}/payments", consent_id=self._consent_id(payer), **body):
            payer.extras.append((body, answer))

    def _moved(self, plan, action, pause, answer):
        if answer:
            plan.pause.set(pause, answer)
            plan.done[action] += 1
            plan.activated = plan.activated or answer if action == "activate" else plan.activated
            plan.closed = answer if action == "close" else plan.closed
        return answer

    def _day(self, plan, in_days):
        return contract.local_date(plan.terms, self._loop.time) + timedelta(in_days)


def _instrument_path(customer, token):
    return f"customers/{customer.id}/payment_instruments/{customer.instruments[token]}"
