"""A file to its rows' values, by column. The whole file decides how dates and amounts are spelt."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from payment_plans.domain.money import is_currency
from payment_plans_cli.client import Json
from payment_plans_cli.columns import Column, Kind, Part
from payment_plans_cli.importing.findings import Findings
from payment_plans_cli.importing.headings import Headings, Meaning, meaning_of
from payment_plans_cli.importing.values import Values
from payment_plans_cli.sheets.amounts import Amounts
from payment_plans_cli.sheets.cells import Exact, Unreadable, shown, tidy, unpadded
from payment_plans_cli.sheets.dates import Dates
from payment_plans_cli.sheets.files import read_table
from payment_plans_cli.sheets.table import Table

Cells = dict[Meaning, str]
Parts = dict[Part, Json]
TemplateCurrency = Callable[[str], str | None]

_PRICED = (Kind.MONEY, Kind.PAYMENTS, Kind.EDITS)


@dataclass(frozen=True)
class Spelling:
    """What the user has said of the file."""

    encoding: str | None = None
    sheet: str | None = None
    decimal_mark: str | None = None
    date_order: str | None = None
    renamed: Mapping[str, str] = field(default_factory=dict)
    ignored: Sequence[str] = ()
    defaults: Mapping[str, str] = field(default_factory=dict)


class Reader:
    def __init__(self, path: Path, spelling: Spelling, findings: Findings) -> None:
        headings = Headings.of(spelling.renamed, spelling.ignored)
        self._defaults = {meaning_of(name, "--default"): text for name, text in spelling.defaults.items()}
        self._table: Table = read_table(path, headings.is_known, spelling.encoding, spelling.sheet)
        if not self._table.records:
            raise Unreadable("The file has a header, but no plans under it.")
        for notice in self._table.notices:
            findings.notice(None, notice)
        self._findings, self._places = findings, headings.places(self._table, findings)
        mark, order = spelling.decimal_mark, spelling.date_order
        likely = self._table.decimal_point_likely
        self._values = Values(
            Amounts(mark, named=True) if mark else Amounts.learnt_from(self._all(Kind.MONEY), likely),
            Dates(frozenset([order]), named=True) if order else Dates.learnt_from(self._all(Kind.DATE)),
        )

    def rows(self, template_currency: TemplateCurrency) -> Iterator[tuple[int, Parts]]:
        """A cell that cannot be read is reported and left out."""
        header = self._cells(self._table.header.cells)
        for number, record in self._table.records:
            cells = self._cells(record)
            if cells and cells != header:  # Files that were joined repeat it.
                filled = {meaning.column for meaning in cells}
                cells |= {m: text for m, text in self._defaults.items() if m.column not in filled}
                yield number, self._parts(number, cells, template_currency)

    def _cells(self, record: Sequence[str]) -> Cells:
        found = ((m, _value(m.column.kind, record[at])) for at, m in self._places.items() if at < len(record))
        return {meaning: cell for meaning, cell in found if cell}

    def _all(self, kind: Kind) -> Iterator[str]:
        places = [at for at, m in self._places.items() if m.column.kind is kind and not m.in_cents]
        for _, record in self._table.records:
            yield from (cell for at in places if at < len(record) and (cell := _value(kind, record[at])))

    def _parts(self, number: int, cells: Cells, template_currency: TemplateCurrency) -> Parts:
        parts: Parts = {part: {} for part in Part}
        for (column, in_cents), cell in sorted(
            cells.items(), key=lambda pair: pair[0].column.kind in _PRICED
        ):
            kind = Kind.COUNT if in_cents else column.kind
            currency = self._currency(number, column, parts, template_currency) if kind in _PRICED else ""
            try:
                if currency is not None:
                    parts[column.part][column.field] = self._values.read(kind, cell, currency)
            except ValueError as error:
                self._findings.error(number, column.name, str(error))
        return parts

    def _currency(self, number: int, of: Column, parts: Parts, of_template: TemplateCurrency) -> str | None:
        code, template = parts[of.part].get("currency"), parts[of.part].get("template_id")
        code = code.upper() if code else template and of_template(template)
        if code and is_currency(code):
            return str(code)
        wrong = f"{shown(code or '')} is not an ISO 4217 code, such as USD."
        column = "currency" if of.part is Part.PLAN else "debit_currency"
        self._findings.error(number, column, wrong if code else required(column))
        return None


def required(column: str) -> str:
    return f"Required. To give all such rows one value, add --default {column}=VALUE."


def _value(kind: Kind, cell: str) -> str:
    """Exact text keeps its spaces only where they can be part of the value."""
    cell = tidy(cell)
    return unpadded(cell) if isinstance(cell, Exact) and kind not in (Kind.TEXT, Kind.KEY) else cell
