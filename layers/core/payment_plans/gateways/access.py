"""One merchant's way to a vendor's API."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from random import Random


@dataclass(frozen=True)
class Access:
    merchant_id: str
    live: bool
    api_base: str | None
    read_credentials: Callable[[], Mapping[str, str]]
    """Called only when a request needs them."""
    wall_time: Callable[[], float]
    sleep: Callable[[float], None]
    random: Random
    now: Callable[[], datetime]
