"""A row's values to the requests that they stand for, checked by the API's own forms."""

import hashlib
import re
from dataclasses import dataclass, field
from enum import Enum, auto

from pydantic import ValidationError

from payment_plans.domain.scheduling.terms import BOUNDS
from payment_plans.forms.fields import Form
from payment_plans.forms.people import AuthorizationForm, CustomerForm, InstrumentForm
from payment_plans.forms.plans import PlanForm, SuspendForm
from payment_plans.problems import invalid
from payment_plans_cli.client import Json
from payment_plans_cli.columns import NOT_MOVABLE, Part
from payment_plans_cli.importing.book import Book
from payment_plans_cli.importing.findings import Findings
from payment_plans_cli.importing.reading import Parts, Reader, required
from payment_plans_cli.sheets.cells import shown


class Course(Enum):
    ACTIVE = auto()
    SUSPENDED = auto()
    PENDING = auto()
    ENDED = auto()


_COURSES = {
    "active": Course.ACTIVE,
    **dict.fromkeys(["suspended", "paused", "deactivated", "failed"], Course.SUSPENDED),
    **dict.fromkeys(["pending", "draft"], Course.PENDING),
    **dict.fromkeys(["closed", "canceled", "cancelled", "completed", NOT_MOVABLE], Course.ENDED),
}
_FORMS: dict[Part, type[Form]] = {
    Part.PLAN: PlanForm,
    Part.CUSTOMER: CustomerForm,
    Part.INSTRUMENT: InstrumentForm,
    Part.AUTHORIZATION: AuthorizationForm,
}
_CARD_NUMBER = re.compile(r"(\d[ -]?){13,19}")


@dataclass(slots=True)
class Row:
    number: int
    plan: Json
    """The body that creates it, but for its customer."""
    token: str | None
    course: Course
    suspend: Json | None


@dataclass(slots=True)
class Payer:
    """A customer with their rows. For a plan whose payers are yet to be invited, nobody."""

    customer: Json
    customer_id: str | None = None
    authorization: Json = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)


@dataclass
class Contents:
    payers: list[Payer]
    ended: int


def contents_of(reader: Reader, book: Book, findings: Findings) -> Contents:
    payers: dict[object, Payer] = {}
    first_rows: dict[str, int] = {}
    ended = 0
    for number, parts in reader.rows(lambda template_id: book.template(template_id).get("currency")):
        if left := parts[Part.COURSE].get("left_behind"):
            findings.notice(number, f"Left behind: {left}")
        course = _COURSES.get(parts[Part.COURSE].get("state", "active"))
        if course is Course.ENDED:
            findings.excuse(number)
            ended += 1
            continue
        reference = parts[Part.PLAN].get("reference", "").strip()
        if reference and first_rows.setdefault(reference, number) != number:
            findings.error(number, "reference", f"Row {first_rows[reference]} has this reference too.")
        if row := _row(number, parts, course, book, findings):
            _join(row, parts, payers, findings)
    return Contents(list(payers.values()), ended)


def _row(number: int, parts: Parts, course: Course | None, book: Book, findings: Findings) -> Row | None:
    token, course_cells = parts[Part.INSTRUMENT].get("token"), parts[Part.COURSE]
    if token and _CARD_NUMBER.fullmatch(token):
        findings.error(number, "token", "This looks like a card number. Give the gateway's token for it.")
    if course is None:
        message = f"{shown(course_cells['state'])} is not one of: active, suspended, pending, closed."
        findings.error(number, "state", message)
    _require(number, parts[Part.PLAN], book, findings)
    for part, form in _FORMS.items():
        if parts[part]:
            parts[part] = _validated(number, part, form, parts[part], findings)
    booked = {"on": course_cells.get("suspend_on"), "resume_on": course_cells.get("resume_on")}
    booked = _validated(number, Part.COURSE, SuspendForm, booked, findings)
    if "resume_on" in booked and "on" not in booked and course is not Course.SUSPENDED:
        findings.error(number, "resume_on", "Needs the state suspended, or suspend_on.")
    if course is None or findings.failed(number):
        return None
    for name in {"custom_schedule", "already_owed"} & set(parts[Part.PLAN]):
        parts[Part.PLAN][name].sort(key=lambda payment: payment["date"])
    if course is Course.SUSPENDED:
        booked.pop("on", None)
    elif "left_behind" in course_cells and token is None:
        course = Course.PENDING  # Its payer or their instrument did not travel.
    suspend = booked if booked or course is Course.SUSPENDED else None
    return Row(number, parts[Part.PLAN], parts[Part.INSTRUMENT].get("token"), course, suspend)


def _require(number: int, plan: Json, book: Book, findings: Findings) -> None:
    """Also start_date, whose default would move with the day of the import."""
    template = book.template(plan["template_id"]) if "template_id" in plan else {}
    if "template_id" in plan and not template:
        findings.error(number, "template_id", "There is no such template.")
        return
    if "reference" not in plan:
        findings.error(number, "reference", "Required: it is how a second run knows this plan.")
    known = template | plan
    cycle = {} if "custom_schedule" in known else {"frequency_type": "frequency", "start_date": "start_date"}
    for name, column in {"name": "name", "currency": "currency", **cycle}.items():
        if name not in known:
            findings.error(number, column, required(column))
    if "bill_from" not in plan and (plan.get("already_owed") or plan.get("payment_edits")):
        findings.error(number, "bill_from", "Required with already_owed or payment_edits.")
    if cycle and not any(name in known for name in (*BOUNDS, "until_further_notice")):
        plan["until_further_notice"] = True


def _validated(number: int, part: Part, form: type[Form], body: Json, findings: Findings) -> Json:
    try:
        return form.model_validate(body).model_dump(mode="json", exclude_none=True)
    except ValidationError as error:
        for fault in invalid({**found, "loc": ("body", *found["loc"])} for found in error.errors()).faults:
            findings.fault(number, part, "suspend_on" if fault.field == "on" else fault.field, fault.message)
        return body


def _join(row: Row, parts: Parts, payers: dict[object, Payer], findings: Findings) -> None:
    customer, authorization = parts[Part.CUSTOMER], parts[Part.AUTHORIZATION]
    customer_id = row.plan.pop("customer_id", None)
    if not (customer_id or customer or row.token or row.course is Course.PENDING):
        findings.error(row.number, "customer_name", "The row names no customer, and has no token.")
        return
    if not customer_id and (customer or row.token):
        customer.setdefault("reference", _derived_reference(customer, row))
    key = (customer_id, None) if customer_id else customer.get("reference", row.number)
    payer = payers.setdefault(key, Payer(customer, customer_id, authorization))
    for part, known in ((Part.CUSTOMER, payer.customer), (Part.AUTHORIZATION, payer.authorization)):
        for name, value in parts[part].items():
            if _folded(known.setdefault(name, value)) != _folded(value):
                message = f"Row {payer.rows[0].number} has the same customer, but another value here."
                findings.fault(row.number, part, name, message)
    if authorization and authorization.get("enabled", True):
        for name in sorted({"limit_cents", "currency"} - set(authorization)):
            findings.fault(row.number, Part.AUTHORIZATION, name, "Required for an enabled authorization.")
    payer.rows.append(row)


def _derived_reference(customer: Json, row: Row) -> str:
    """The same on every run. A name alone does not show that two rows are one person."""
    contact = customer.get("email") or customer.get("phone")
    identity = ["contact", _folded(contact), _folded(customer.get("name", ""))]
    text = "\0".join(identity if contact else ["plan", row.plan["reference"]])
    return f"import-{hashlib.sha256(text.encode()).hexdigest()[:24]}"


def _folded(value: object) -> str:
    return " ".join(str(value).casefold().split())
