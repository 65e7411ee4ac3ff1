"""Stands in for presigned URLs: secret addresses of the sandbox, which expire on its clock."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

PATH = "/_sandbox/files/"


class Link(NamedTuple):
    key: str
    disposition: str
    expires_at: datetime


@dataclass
class Links:
    url: str
    now: Callable[[], datetime]
    _by_path: dict[str, Link] = field(default_factory=dict)

    def new(self, key: str, disposition: str, seconds: int) -> str:
        path = PATH + secrets.token_urlsafe()
        self._by_path[path] = Link(key, disposition, self.now() + timedelta(seconds=seconds))
        return self.url + path

    def find(self, path: str) -> Link | None:
        link = self._by_path.get(path)
        return link if link and self.now() < link.expires_at else None
