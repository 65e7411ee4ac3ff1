"""A visit by a signed-in merchant."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import urlencode, urlsplit

from pydantic import ValidationError

from payment_plans import problems
from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.errors import Invalid, NotFound
from payment_plans.domain.merchants.merchant import ApiKey
from payment_plans.domain.merchants.staff import MANAGE_ACCESS, Member, Role
from payment_plans.forms.fields import Form
from payment_plans.forms.queries import PeriodQuery
from payment_plans.services.access import staff
from portal import routing
from portal.console.sandbox import LocalSandbox
from portal.routing import Route
from portal.visit import Visit
from portal.words import customer_name

F = TypeVar("F", bound=Form)
P = TypeVar("P", bound=PeriodQuery)
_ROLE_LACKED = {
    Role.STAFF: "As a viewer you can look, but not change anything.",
    Role.OWNER: "Only an owner can do this.",
}


def validated(form: type[F], values: dict[str, object]) -> F:
    try:
        return form.model_validate(values)
    except ValidationError as error:
        raise problems.invalid({**e, "loc": ("body", *e["loc"])} for e in error.errors()) from None


def _usual_role(route: Route) -> Role:
    """A viewer gets only a page that says that it reads."""
    least = Role.for_scope(route.scope) if route.scope else Role.STAFF
    return Role.STAFF if least is Role.VIEWER and route.methods != ("GET",) else least


@dataclass
class ConsoleVisit(Visit):
    key: ApiKey | Member
    """What they signed in with, or as. Either `allows` a scope or not."""
    sandbox: LocalSandbox | None
    routes: Sequence[Route] = ()

    @property
    def member(self) -> Member | None:
        return self.key if isinstance(self.key, Member) else None

    def has_role(self, role: Role) -> bool:
        """A key is bound by its scopes alone, as in the API."""
        return self.member is None or self.member.role.covers(role)

    def why_closed(self, route: Route, arguments: Sequence[str]) -> str | None:
        if self.member:
            least = route.role if isinstance(route.role, Role) else _usual_role(route)
            if callable(route.role) and self.has_role(least):
                least = route.role(self, *arguments)
            return None if self.has_role(least) else _ROLE_LACKED[least] + self._whom_to_ask()
        if route.scope is None or self.key.allows(route.scope):
            return None
        hint = " Only a key with every scope has it." * (route.scope == MANAGE_ACCESS)
        return f"The key that you signed in with lacks the scope {route.scope}.{hint}"

    def may(self, path: str, method: str = "GET") -> bool:
        """Whether to offer a link or a button. It asks the route, so the two cannot disagree."""
        return not self.why_closed(*routing.find(self.routes, method, urlsplit(path).path))

    @property
    def path(self) -> str:
        """Below `home`."""
        return self.request.path.removeprefix("/console")

    def surroundings(self) -> dict[str, object]:
        return {
            "key": self.key,
            "member": self.member,
            "can": self.key.allows,
            "may": self.may,
            "path": self.path,
            "asked": self.request.query,
            "with_query": self._with_query,
            "zone": self.session.merchant.time_zone,
            "local": self.sandbox is not None,
        }

    def local(self) -> LocalSandbox:
        if self.sandbox is None:
            raise NotFound("page")
        return self.sandbox

    def query(self, form: type[F], without: Iterable[str] = ()) -> F:
        sent = self.request.query()
        known = {field.alias or name for name, field in form.model_fields.items()} - set(without)
        return validated(form, {k: v for k, v in sent.items() if k in known and v.strip()})

    def period(self, form: type[P]) -> tuple[P, dict[str, str]]:
        """With a wrong day, the query has no period, and what is wrong comes with it by field."""
        try:
            query = self.query(form)
            query.check_period()
        except Invalid as refusal:
            faults = {fault.field: fault.message for fault in refusal.faults}
            if not faults.keys() <= {"from", "to"}:
                raise
            return self.query(form, without=("from", "to")), faults
        return query, {}

    def names(self, ids: Iterable[str | None]) -> dict[str, str]:
        """Of plans and customers, read in one go. One that the key may not read is left out."""
        readable: dict[str, type[Plan | Customer]] = {}
        if self.key.allows("payment_plans:read"):
            readable["pp"] = Plan
        if self.key.allows("customers:read"):
            readable["cus"] = Customer
        wanted = [(kind, one) for one in set(ids) if one and (kind := readable.get(one.partition("_")[0]))]
        tx = self.session.begin()
        tx.prefetch(*wanted)
        names = {}
        for kind, one in wanted:
            found = tx.find(kind, one)
            if isinstance(found, Plan | Customer):
                names[one] = found.name if isinstance(found, Plan) else customer_name(found)
        return names

    def _whom_to_ask(self) -> str:
        owners = [one.name for one in staff.of(self.session.begin()).members if one.role is Role.OWNER]
        return f" Ask {' or '.join(owners[:2])}." if owners else ""

    def _with_query(self, **changes: str | None) -> str:
        """This page with other parameters, from its first row unless they say otherwise."""
        query = self.request.query() | {"done": None, "starting_after": None} | changes
        return f"{self.home}{self.path}?{urlencode({k: v for k, v in query.items() if v})}".rstrip("?")
