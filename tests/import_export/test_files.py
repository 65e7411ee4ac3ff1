"""The example file, saved in other ways; and files that must be refused."""

import csv
import io
import json
import re
import zipfile
from datetime import date, time
from pathlib import Path

import pytest
from openpyxl import Workbook

from payment_plans_cli.columns import Part
from payment_plans_cli.importing.findings import Findings
from payment_plans_cli.importing.reading import Reader, Spelling
from payment_plans_cli.sheets.cells import Unreadable
from payment_plans_cli.sheets.table import MAX_BYTES, MAX_ROWS, MAX_UNPACKED_BYTES

TEXT = (Path(__file__).parents[2] / "examples" / "plans.csv").read_text(encoding="utf-8")
HEADER, *ROWS = csv.reader(io.StringIO(TEXT))


@pytest.fixture
def read(tmp_path):
    def reader(content, errors=(), **spelling):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        findings = Findings()
        rows = [parts for _, parts in Reader(tmp_path / "file", Spelling(**spelling), findings).rows(None)]
        found = list(findings.errors())
        assert [line[: len(start)] for line, start in zip(found, errors, strict=True)] == list(errors)
        return rows

    return reader


def saved(rows, **dialect):
    file = io.StringIO()
    csv.writer(file, **dialect).writerows(rows)
    return file.getvalue()


def german(heading, cell):
    if cell and "amount" in heading:
        return cell.replace(".", ",").replace("1250,", "1.250,")
    return f"{date.fromisoformat(cell):%d.%m.%Y}" if heading == "start_date" else cell


def typed(heading, cell):
    if cell and ("amount" in heading or "count" in heading):
        return float(cell)
    return date.fromisoformat(cell) if heading == "start_date" else cell or None


def workbook(*sheets, style=None):
    book, file = Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Tab {number}")
        for row in rows:
            sheet.append(row)
        if style:
            style(sheet)
    book.save(file)
    return file.getvalue()


def respelt(spell):
    return [HEADER, *([spell(*pair) for pair in zip(HEADER, row, strict=True)] for row in ROWS)]


VARIANTS = {
    "byte-order mark": lambda: TEXT.encode("utf-8-sig"),
    "unicode text": lambda: saved([HEADER, *ROWS], delimiter="\t").encode("utf-16"),
    "utf-16 without a mark": lambda: TEXT.encode("utf-16-be"),
    "german excel": lambda: f"sep=;\r\n{saved(respelt(german), delimiter=';')}".encode("cp1252"),
    "old mac line ends": lambda: TEXT.replace("\n", "\r"),
    "title and gaps": lambda: saved([["Plans, by name"], [], HEADER, ["", ""], *ROWS, [" "] * len(HEADER)]),
    "headings in words": lambda: saved([[f" {h.replace('_', ' ').title()} " for h in HEADER], *ROWS]),
    "two files joined": lambda: saved([HEADER, *ROWS[:2], HEADER, *ROWS[2:]]),
    "trailing delimiter": lambda: saved([HEADER, *([*row, ""] for row in ROWS)]),
    "padded cells": lambda: saved(respelt(lambda _, cell: f"\xa0{cell or 'NULL'} ")),
    "decomposed accents": lambda: TEXT.replace("é", "e\u0301"),
    "remarks": lambda: saved([[*HEADER, "Remarks"], *([*row, "checked"] for row in ROWS)]),
    "xlsx": lambda: workbook([["About this file"]], [["Plans"], [], *respelt(typed)]),
    "xlsx of text": lambda: workbook([[None, *row] for row in respelt(german)]),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_file_saved_another_way_reads_the_same(read, variant):
    assert read(VARIANTS[variant]()) == read(TEXT)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        (
            "cp1250",
            ["Karnet na siłownię", "Członek klubu", "Sprzedaż ratalna mebli", "Kurs języka włoskiego"],
        ),
        ("cp1251", ["Абонемент в спортзал", "Диван в рассрочку", "Курсы иностранного языка"]),
        ("cp932", ["ジムの会員", "語学コースの分割払い"]),
    ],
)
def test_other_windows_code_pages_are_recognised(read, page, names):
    rows = read(saved([["reference", "name"], *enumerate(names)]).encode(page))
    assert [row[Part.PLAN]["name"] for row in rows] == names


def test_a_code_page_that_is_in_doubt_is_asked_for(read):
    content = "reference,name\n1,Συνδρομή\n".encode("cp1253")
    with pytest.raises(Unreadable, match=r"--encoding.*cp1253 gives 'Συνδρομή'"):
        read(content)
    assert read(content, encoding="cp1253")[0][Part.PLAN]["name"] == "Συνδρομή"


def test_a_workbooks_numbers_are_read_as_the_spreadsheet_shows_them(read):
    def pad(sheet):
        sheet["A2"].number_format = "00000"

    rows = [
        ["reference", "currency", "amount", "charge_time", "until_further_notice"],
        [42, "USD", 0.1 + 0.2, time(9, 30), True],
        [1001.0, "KWD", 1.005],
    ]
    first, second = (row[Part.PLAN] for row in read(workbook(rows, style=pad)))
    assert list(first.values()) == ["00042", "usd", "09:30:00", True, 30]
    assert list(second.values()) == ["1001", "kwd", 1005]


def test_a_cell_whose_value_is_lost_is_not_taken_for_a_blank(read):
    rows = [["reference", "total_count"], ["a", "=6*2"], ["b", "#REF!"], [12345678901234567, 1]]
    errors = [
        "row 2, column total_count: This formula",
        "row 3, column total_count",
        "row 4, column reference",
    ]
    read(workbook(rows), errors)


def test_a_formula_gives_its_saved_result(read):
    unsaved = workbook([["reference", "total_count"], ["a", 3], ["b", "=6*2"], ["c", "=T(1)"]])
    source, file = zipfile.ZipFile(io.BytesIO(unsaved)), io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name in source.namelist():
            part = re.sub(rb"(6\*2</f>)<v ?(/>|></v>)", rb"\1<v>12</v>", source.read(name))
            archive.writestr(name, part.replace(b'r="B4"', b'r="B4" t="str"'))
    assert [row[Part.PLAN].get("total_count") for row in read(file.getvalue())] == [3, 12, None]


def test_one_of_several_sheets_is_picked_by_name(read):
    content = workbook([HEADER, ROWS[0]], [HEADER, ROWS[1]])
    with pytest.raises(Unreadable, match="--sheet"):
        read(content)
    assert [row[Part.PLAN]["reference"] for row in read(content, sheet="Tab 1")] == ["GYM-1002"]


def bomb():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for number in range((MAX_UNPACKED_BYTES >> 20) + 1):
            archive.writestr(f"xl/{number}.xml", bytes(2**20))
    return file.getvalue()


def long_sheet():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "<row><c><v>1</v></c></row>" * (MAX_ROWS + 100))
    return file.getvalue()


REFUSED = {
    "A sheet has more than 50,000 rows": long_sheet,
    "larger than 25 MB": lambda: bytes(MAX_BYTES + 1),
    "more than 50,000 rows": lambda: "reference,name\n" + "a,b\n" * (MAX_ROWS + 1),
    "unpacks to": bomb,
    "not a whole xlsx": lambda: workbook([HEADER])[:-40],
    "xls workbook": lambda: b"\xd0\xcf\x11\xe0" + bytes(100),
    "is empty": lambda: b"\xef\xbb\xbf\r\n",
    "no plans under it": lambda: saved([HEADER]),
    "No header": lambda: saved(ROWS),
    "Row 4 has 16 cells under 15 headings": lambda: TEXT.replace("1250.00", "1,250.00"),
    "Row 3 is not valid CSV": lambda: TEXT.replace('large"', "large"),
    "middle of row 7": lambda: TEXT[:-20],
    "Line 6 is not UTF-8, though other lines are": lambda: TEXT.encode().replace(b"Student", b"\xc9l"),
    "one JSON list": lambda: json.dumps([dict(zip(HEADER, row, strict=True)) for row in ROWS], indent=2),
    "Line 2 is not a JSON object": lambda: '{"reference": "a"}\n{"reference"\n',
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_that_cannot_be_trusted_is_refused_with_the_cause(read, cause):
    with pytest.raises(Unreadable, match=cause):
        read(REFUSED[cause]())


def test_a_cell_merged_with_the_one_above_is_not_taken_for_a_blank(read):
    def merge(sheet):
        for cells in ("A1:C1", "B3:B4", "C3:C5"):
            sheet.merge_cells(cells)

    rows = [["Plans"], ["reference", "total_count", "notes"], ["P-1", 12, "Twins"], ["P-2"], [], ["P-3"]]
    read(workbook(rows, style=merge), errors=["row 4, column total_count: This cell is merged"])


def test_spaces_in_json_lines_count_only_in_text(read):
    padded = {"state": "Paused", "total_count": "3", "until_further_notice": "no", "end_date": ""}
    padded |= {"currency": "usd", "amount": "9.50", "start_date": "2027-01-31", "description": "Gym"}
    (parts,) = read(json.dumps({name: f" {value} " for name, value in padded.items()}))
    assert parts[Part.COURSE] == {"state": "paused"}
    assert parts[Part.PLAN] == {
        "total_count": 3,
        "until_further_notice": False,
        "currency": "usd",
        "recurring_amount_cents": 950,
        "start_date": "2027-01-31",
        "description": " Gym ",
    }
