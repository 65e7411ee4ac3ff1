"""A page with one form: shows it, previews it, carries it out, or shows it again with what is wrong."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from payment_plans.domain.errors import Conflict, Fault, Forbidden, Invalid, Refusal
from payment_plans.domain.money import format_amount, is_currency
from payment_plans.services.agreements.schedules import Outlook
from payment_plans.web import Reply
from portal import errors
from portal.console.fields import Field
from portal.console.visit import ConsoleVisit, F, validated

T = TypeVar("T")
Values = dict[str, Any]

# A number in a message about money, unless it is part of a date, a count or a line number.
_CENTS = re.compile(r"(?<![\w,-])(?<!before )[0-9]+(?![\w-]|,[0-9]| payments| items?)")


@dataclass(frozen=True)
class Section:
    fields: Sequence[Field]
    title: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Sheet:
    title: str
    button: str
    back: str
    intro: str = ""
    sections: Sequence[Section] = ()
    values: Mapping[str, Any] = field(default_factory=dict)
    """What it starts with, as the API would give it. `currency` is that of its amounts."""
    edits: bool = False
    """Only what was changed is sent, so a colleague's change to another field is kept."""
    danger: bool = False
    tabs: Mapping[str, str] = field(default_factory=dict)
    """Variants of the form, by label. The query's `tab` picks one."""
    tab: str = ""
    complete: Callable[[Values], Values] = lambda values: values
    """Adds what no field asks for."""

    @property
    def fields(self) -> list[Field]:
        return [one for section in self.sections for one in section.fields]

    @property
    def _stored_currency(self) -> str | None:
        """That in which typed amounts will be kept, unless the form always sends its own."""
        sends = not self.edits and any(one.name == "currency" for one in self.fields)
        priced = any(one.holds_money for one in self.fields)
        return self.values.get("currency") if priced and not sends else None

    def serve(
        self,
        visit: ConsoleVisit,
        form: type[F],
        use_case: Callable[[F], T],
        then: str | Callable[[T], str],
        preview: Callable[[F], Outlook] | None = None,
    ) -> Reply:
        start = {f.name: f.write(self.values.get(f.name), self.values.get("currency")) for f in self.fields}
        typed = {name: visit.fields.get(name, "") for name in start} if visit.posted else start
        shown = _shown(visit, start) if visit.posted and self.edits else start
        status, faults, outlook = 200, [], None
        priced_in = visit.fields.get("priced_in", self._stored_currency)

        def filled() -> F:
            if priced_in != self._stored_currency:
                raise Conflict("The currency changed while this page was open. Open it again.", field="")
            return validated(form, self.complete(self._read(typed, shown)))

        try:
            if self._searched(visit):
                typed |= self._sole_match()
            elif preview and ("preview" in visit.fields or not (visit.posted or self.fields)):
                outlook = preview(filled())
            elif visit.posted:
                return visit.change(lambda: use_case(filled()), then)
        except _Mistyped as mistyped:
            status, faults = 422, list(mistyped.faults)
        except Refusal as refusal:
            status, faults = errors.status_of(refusal), [self._reworded(f, typed) for f in refusal.faults]
        return visit.page(
            "console/sheet.html",
            status,
            sheet=self,
            typed=typed,
            shown=json.dumps(shown),
            priced_in=priced_in,
            currency=None if "currency" in typed else self.values.get("currency"),
            faults=faults,
            previews=preview is not None,
            outlook=outlook,
            searched=self._searched(visit),
        )

    def _searched(self, visit: ConsoleVisit) -> bool:
        """Enter in the search box presses the form's first button, so new words are a search too."""
        asked = "find" in visit.fields or visit.fields.get("q", "") != visit.fields.get("searched", "")
        return asked and any(one.search for one in self.fields)

    def _sole_match(self) -> dict[str, str]:
        searches = {one.name: one.search for one in self.fields if one.search}
        return {name: search.sole_match for name, search in searches.items() if search.sole_match}

    def _currency(self, typed: dict[str, str]) -> str | None:
        code = typed.get("currency", self.values.get("currency") or "").upper()
        return code if is_currency(code) else None

    def _read(self, typed: dict[str, str], shown: dict[str, str]) -> Values:
        values: Values = {}
        faults, currency = [], self._currency(typed)
        if typed.get("currency") and currency is None:
            raise _Mistyped("currency", "Must be a three-letter currency code, such as USD.")
        changed = {name for name in typed if typed[name] != shown[name]}
        for one in self.fields:
            text = typed[one.name]
            if self.edits:
                wanted = one.name in changed or bool(text and one.depends_on in changed)
            else:
                wanted = bool(text) or one.required
            try:
                values |= {one.name: one.read(text, currency)} if wanted else {}
            except ValueError as error:
                faults.append(Fault(one.name, str(error)))
        if faults:
            raise _Mistyped(faults[0].field, faults[0].message, *faults[1:])
        return values

    def _reworded(self, fault: Fault, typed: dict[str, str]) -> Fault:
        """The API speaks of its own field names, and of amounts in minor units."""
        name, *path = fault.field.split(".")
        labels = {one.name: f'"{one.label}"' for one in self.fields if "_" in one.name}
        message, currency = fault.message.replace("Set it to true", "Tick this"), self._currency(typed)
        if currency and fault.field.endswith("_cents"):
            message = _CENTS.sub(lambda cents: format_amount(int(cents[0]), currency), message)
        message = re.sub(r"\w+", lambda word: labels.get(word[0], word[0]), message)
        if path and path[0].isdigit():
            message = f"Payment {int(path[0]) + 1}: {message}"
        return Fault(name if name in typed else "", message)


class _Mistyped(Invalid):
    """Already in the form's own words."""


def _shown(visit: ConsoleVisit, start: dict[str, str]) -> dict[str, str]:
    """What the fields held when the page was opened."""
    try:
        shown = json.loads(visit.fields.get("shown", ""))
        return {name: str(shown.get(name, "")) for name in start}
    except (ValueError, AttributeError, RecursionError):
        raise Forbidden("This form is incomplete. Open the page and try again.") from None
