"""Carries out what was checked. Each write can be repeated, by this run or a later one."""

import hashlib
from dataclasses import dataclass

from payment_plans_cli.client import ApiError, Client, Json
from payment_plans_cli.columns import Part
from payment_plans_cli.importing.book import CUSTOMERS, PLANS
from payment_plans_cli.importing.checking import ALREADY_PAID, Errand, Step
from payment_plans_cli.importing.findings import Findings


@dataclass(frozen=True)
class Writer:
    client: Client
    findings: Findings
    notify: bool = False

    def write(self, errand: Errand) -> Errand:
        """The customer comes first and each plan is one request, so no plan is ever half made."""
        steps, part = errand.steps, Part.CUSTOMER
        try:
            if errand.customer_id is None and errand.payer.customer:
                errand.customer_id = self._customer(errand)
            part = Part.AUTHORIZATION
            self._authorize(errand)
            part = Part.INSTRUMENT
            for token in dict.fromkeys(step.row.token for step in steps if step.row.token):
                self._instrument(errand, token)
        except ApiError as error:
            for step in steps:
                self.findings.refusal(step.row.number, part, error)
            return errand
        for step in steps:
            try:
                (self._finish if step.existing else self._create)(errand, step)
            except ApiError as error:
                self.findings.refusal(step.row.number, Part.PLAN, error)
        return errand

    def _customer(self, errand: Errand) -> str:
        customer = errand.payer.customer
        try:
            return str(self.client.post(CUSTOMERS, **customer)["id"])
        except ApiError as error:
            # The last request of a run that was cut off may land after this run has looked.
            found = (
                error.status == 409 and self.client.get(CUSTOMERS, reference=customer["reference"])["data"]
            )
            if not found:
                raise
        errand.instruments = list(self.client.every(f"{CUSTOMERS}/{found[0]['id']}/payment_instruments"))
        return str(found[0]["id"])

    def _authorize(self, errand: Errand) -> None:
        """One that is on file is the payer's later word."""
        path = f"{CUSTOMERS}/{errand.customer_id}/debit_authorization"
        if errand.customer_id and errand.payer.authorization and not self.client.get(path)["on_file"]:
            self.client.put(path, **errand.payer.authorization)

    def _instrument(self, errand: Errand, token: str) -> None:
        """Nothing makes a token unique, so every run sends the same key for it."""
        if any(held["token"] == token and held["usable"] for held in errand.instruments):
            return
        key = hashlib.sha256(f"import {errand.customer_id} {token}".encode()).hexdigest()
        path = f"{CUSTOMERS}/{errand.customer_id}/payment_instruments"
        # A customer's first is their default anyway. A later one must not redirect their other plans.
        errand.instruments.append(self.client.post_once(key, path, {"token": token, "default": False}))

    def _create(self, errand: Errand, step: Step) -> None:
        body = step.row.plan | step.terms | _pin(errand, step) | {"customer_id": errand.customer_id}
        start = {"activate": True, "suspend": step.suspend} if step.activate else {}
        self.client.post(PLANS, **body, **start, notify=self.notify)

    def _finish(self, errand: Errand, step: Step) -> None:
        existing, terms = step.existing or {}, step.terms
        path = f"{PLANS}/{existing['id']}"
        wanted = {name: terms.get(name, 0) for name in (*ALREADY_PAID, "bill_from")} | _pin(errand, step)
        if changes := {name: value for name, value in wanted.items() if value != existing[name]}:
            self.client.put(path, **changes)
        if not step.activate:
            return
        # A preview begins with what is already owed, which a schedule leaves out.
        said = _dated(self.client.ask(f"{PLANS}/preview", terms))[len(terms.get("already_owed", ())) :]
        if _dated(self.client.get(f"{path}/schedule")) != said:
            message = (
                f"{existing['id']} would not bill as this row says, so it stays pending. Check it by hand."
            )
            self.findings.error(step.row.number, "reference", message)
        else:
            self.client.post(f"{path}/activate", suspend=step.suspend)


def _pin(errand: Errand, step: Step) -> Json:
    """A plan on the default instrument follows the default, as one made by hand would."""
    held = (i for i in errand.instruments if i["token"] == step.row.token and i["usable"])
    instrument = max(held, key=lambda instrument: instrument["default"], default=None)
    pins = instrument and (not instrument["default"] or (step.existing or {}).get("payment_instrument_id"))
    return {"payment_instrument_id": instrument["id"]} if instrument and pins else {}


def _dated(schedule: Json) -> list[tuple[str, int]]:
    return [(payment["date"], payment["amount_cents"]) for payment in schedule["data"]]
