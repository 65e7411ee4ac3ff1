"""What all views share."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, Protocol, TypeVar

from pydantic import BaseModel, ConfigDict

V = TypeVar("V")


@dataclass(frozen=True)
class Viewpoint:
    now: datetime
    base_url: str
    shows_links: bool = True
    """A payer's link acts as the payer, so a key that can only read does not get it."""


class View(BaseModel):
    model_config = ConfigDict(defer_build=True, hide_input_in_errors=True)


class ObjectView(View):
    id: str
    created_at: datetime
    updated_at: datetime
    version: int


class ListView(View, Generic[V]):
    data: list[V]
    has_more: bool


class _Versioned(Protocol):
    @property
    def id(self) -> str: ...
    @property
    def created_at(self) -> datetime: ...
    @property
    def updated_at(self) -> datetime: ...
    @property
    def version(self) -> int: ...


def header(of: _Versioned) -> dict[str, Any]:
    return {"id": of.id, "created_at": of.created_at, "updated_at": of.updated_at, "version": of.version}
