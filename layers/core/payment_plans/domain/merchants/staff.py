"""The people who work for a merchant, and what each may do in the console."""

from datetime import datetime
from enum import StrEnum

from payment_plans.domain.actor import Actor, ActorType
from payment_plans.domain.entity import Entity, Value
from payment_plans.domain.errors import Conflict, NotFound

MOST_MEMBERS = 200
MOST_WORKPLACES = 50
MANAGE_ACCESS = "access:manage"
"""For staff and keys. It cannot be given to a key by name, so no key can make a stronger one."""
_OWNERS_SCOPES = ("settings:write", "webhook_endpoints:read", "webhook_endpoints:write")


class Role(StrEnum):
    """Each may do all that the one before it may."""

    VIEWER = "viewer"
    STAFF = "staff"
    OWNER = "owner"

    def covers(self, other: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(other)

    @classmethod
    def for_scope(cls, scope: str) -> "Role":
        """The least that has it. A scope that neither reads nor writes, such as to erase, is an owner's."""
        if scope in _OWNERS_SCOPES:
            return cls.OWNER
        return {"read": cls.VIEWER, "write": cls.STAFF}.get(scope.partition(":")[2], cls.OWNER)


class Member(Value):
    id: str
    email: str
    name: str
    role: Role
    created_at: datetime
    signed_in_at: datetime | None = None
    sign_ins: int = 0

    @property
    def actor(self) -> Actor:
        return Actor(type=ActorType.STAFF, id=self.id, name=self.name)

    def allows(self, scope: str) -> bool:
        return self.role.covers(Role.for_scope(scope))


class Staff(Entity):
    """All of a merchant's, in one row, which each request to the console reads afresh."""

    noun = "staff"

    members: tuple[Member, ...] = ()

    def find(self, member_id: str | None) -> Member | None:
        return next((member for member in self.members if member.id == member_id), None)

    def get(self, member_id: str) -> Member:
        member = self.find(member_id)
        if member is None:
            raise NotFound("staff member")
        return member

    def at(self, email: str) -> Member | None:
        return next((member for member in self.members if member.email.lower() == email.lower()), None)

    def add(self, member: Member) -> Member:
        if other := self.at(member.email):
            raise Conflict(f"{other.name} already has this address.", field="email")
        if len(self.members) >= MOST_MEMBERS:
            raise Conflict(f"A merchant has at most {MOST_MEMBERS} staff members; remove one.", field="")
        self.members = (*self.members, member)
        return member

    def change(self, member_id: str, **changes: object) -> Member:
        old = self.get(member_id)
        new = old.but(**changes)
        self.members = tuple(new if member is old else member for member in self.members)
        return new

    def remove(self, member_id: str) -> Member:
        removed = self.get(member_id)
        self.members = tuple(member for member in self.members if member is not removed)
        return removed


class Workplaces(Entity):
    """The merchants of which one address is staff. Its id is the hash of the address."""

    noun = "workplaces"

    merchant_ids: tuple[str, ...] = ()

    def join(self, merchant_id: str) -> None:
        if len(self.merchant_ids) >= MOST_WORKPLACES:
            raise Conflict(f"One address is staff of at most {MOST_WORKPLACES} merchants.", field="email")
        self.merchant_ids = (*self.merchant_ids, merchant_id)

    def leave(self, merchant_id: str) -> None:
        self.merchant_ids = tuple(other for other in self.merchant_ids if other != merchant_id)
