"""Opens a table by what the file holds, not by its name."""

import re
from pathlib import Path

from payment_plans_cli.sheets.cells import Unreadable
from payment_plans_cli.sheets.decoding import decode
from payment_plans_cli.sheets.delimited import read_csv
from payment_plans_cli.sheets.json_lines import read_json_lines
from payment_plans_cli.sheets.table import MAX_BYTES, IsHeading, Table

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_JSON_LIST = re.compile(r"\s*\[\s*\{")


def read_table(path: Path, is_heading: IsHeading, encoding: str | None, sheet: str | None) -> Table:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise Unreadable(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise Unreadable(f"The file is larger than {MAX_BYTES >> 20} MB, the limit; split it.")
    if raw.startswith(_OLD_OFFICE):
        raise Unreadable("This is an xls workbook, or one with a password; save it as plain xlsx or CSV.")
    if raw.startswith(_ZIP):
        from payment_plans_cli.sheets.workbook import read_workbook  # Slow to import.

        return read_workbook(raw, is_heading, sheet)
    text, notice = decode(raw, encoding)
    if not text.strip():
        raise Unreadable("The file is empty.")
    if _JSON_LIST.match(text):
        raise Unreadable("This is one JSON list; write it as JSON Lines, with one object on each line.")
    table = read_json_lines(text) if text.lstrip().startswith("{") else read_csv(text, is_heading)
    if notice:
        table.notices.append(notice)
    return table
