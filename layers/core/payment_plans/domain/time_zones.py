"""IANA time zones from the bundled tzdata, so that every machine gives the same answer."""

from datetime import UTC, date, datetime, time
from functools import cache
from importlib.resources import files
from zoneinfo import ZoneInfo


@cache
def _names() -> dict[str, str]:
    names = files("tzdata").joinpath("zones").read_text(encoding="utf-8").split()
    return {name.lower(): name for name in names if name != "Factory"}


def canonical_zone(name: str) -> str | None:
    return _names().get(name.lower())


@cache
def zone(name: str) -> ZoneInfo:
    with files("tzdata").joinpath("zoneinfo", *name.split("/")).open("rb") as file:
        return ZoneInfo.from_file(file, key=name)


def local_date(instant: datetime, zone_name: str) -> date:
    return instant.astimezone(zone(zone_name)).date()


def instant_of(day: date, at: time, zone_name: str) -> datetime:
    """With `fold=0`, a time that DST skips moves forward and one that it repeats is the first."""
    return datetime.combine(day, at, zone(zone_name)).astimezone(UTC)
