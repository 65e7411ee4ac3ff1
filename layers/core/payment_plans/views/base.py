"""What all views share."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, Protocol, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from payment_plans.domain.actor import Actor, ActorType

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


class ActorView(View):
    type: ActorType
    id: str | None = Field(description="The staff member's, the key's or the customer's.")
    name: str | None = Field(description="A staff member's name or a key's label, as it then was.")


def actor_view(actor: Actor | None) -> ActorView | None:
    """What an earlier release stored has none."""
    return ActorView(**dict(actor)) if actor else None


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
