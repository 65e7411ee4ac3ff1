"""The ways in which a request can be refused. The API maps each to a status once."""

import re
from dataclasses import dataclass
from typing import Self


class Sentence(str):
    """English text for a payer. It keeps its values apart, so that a page can translate it."""

    template: str
    values: dict[str, object]

    def __new__(cls, template: str, /, **values: object) -> Self:
        sentence = super().__new__(cls, template.format(**values) if values else template)
        sentence.template, sentence.values = template, values
        return sentence


@dataclass(frozen=True)
class Fault:
    field: str
    message: str


class Refusal(Exception):
    """The request changed nothing, for the reason given."""

    def __init__(self, detail: str, *faults: Fault) -> None:
        super().__init__(detail)
        self.detail = detail
        self.faults = faults or (Fault("", detail),)

    def rename(self, names: dict[str, str]) -> None:
        """For a caller that knows the fields by other names."""

        def translate(text: str) -> str:
            return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), text)

        self.detail = translate(self.detail)
        self.faults = tuple(Fault(translate(f.field), translate(f.message)) for f in self.faults)


class Invalid(Refusal):
    """The input is wrong, whatever state things are in."""

    def __init__(self, field: str, message: str, *more: Fault) -> None:
        faults = (Fault(field, message), *more)
        detail = " ".join(f"{f.field}: {f.message}" if f.field else f.message for f in faults)
        super().__init__(detail, *faults)


class Conflict(Refusal):
    """The input is sound, but the present state rules it out."""

    def __init__(self, message: str, field: str = "state") -> None:
        super().__init__(message, Fault(field, message))


class NotFound(Refusal):
    def __init__(self, noun: str, field: str = "id") -> None:
        message = f"There is no such {noun}."
        super().__init__(message, Fault(field, message))


class NotReady(Refusal):
    """Work that the answer needs is under way."""


class Unauthenticated(Refusal):
    pass


class Forbidden(Refusal):
    pass


class TooManyRequests(Refusal):
    pass
