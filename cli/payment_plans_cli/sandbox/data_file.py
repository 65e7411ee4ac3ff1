"""Keeps the sandbox's tables in SQLite, write by write, so that a restart loses nothing."""

import json
import sqlite3
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path

from payment_plans.store.layout import Item
from payment_plans_cli.sandbox import emulator

FORMAT = 1


class DataFileError(Exception):
    pass


class DataFile:
    def __init__(self, folder: Path) -> None:
        path, self.report_folder = folder / "sandbox.sqlite", folder / "reports"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            path.touch(0o600)
            self._db = sqlite3.connect(path, timeout=0, check_same_thread=False)
            self._db.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
                "CREATE TABLE IF NOT EXISTS items (name, pk, sk, item, PRIMARY KEY (name, pk, sk));"
                "CREATE TABLE IF NOT EXISTS notes (name PRIMARY KEY, value);"
            )
            with self._db:
                self._db.execute("INSERT OR IGNORE INTO notes VALUES ('format', ?)", (FORMAT,))
        except (OSError, sqlite3.Error) as error:
            cause = "another sandbox is using it" if "locked" in str(error) else error
            raise DataFileError(f"Cannot keep data in {folder}: {cause}.") from error
        if self.note("format") != str(FORMAT):
            raise DataFileError(f"{path} was written by a later release; upgrade to open it.")

    def items(self, table: str) -> Iterator[Item]:
        rows = self._db.execute("SELECT item FROM items WHERE name = ?", (table,)).fetchall()
        return (json.loads(item) for (item,) in rows)

    def record(self, table: str, now: Callable[[], datetime], changes: list[emulator.Change]) -> None:
        """With the time, so that after a kill the clock is not behind the data."""
        with emulator.lock, self._db:
            self._db.execute("INSERT OR REPLACE INTO notes VALUES ('clock', ?)", (now().isoformat(),))
            for key, item in changes:
                if item:
                    row = (table, *key, json.dumps(item))
                    self._db.execute("INSERT OR REPLACE INTO items VALUES (?, ?, ?, ?)", row)
                else:
                    self._db.execute("DELETE FROM items WHERE (name, pk, sk) = (?, ?, ?)", (table, *key))

    def note(self, name: str) -> str | None:
        with emulator.lock:
            row = self._db.execute("SELECT value FROM notes WHERE name = ?", (name,)).fetchone()
        return str(row[0]) if row else None

    def set_note(self, name: str, value: str) -> None:
        with emulator.lock, self._db:
            self._db.execute("INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, value))

    def close(self) -> None:
        with emulator.lock:
            self._db.close()
