"""A visit by a signed-in merchant."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import urlencode

from pydantic import ValidationError

from payment_plans import problems
from payment_plans.domain.agreements.customer import Customer
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.errors import NotFound
from payment_plans.domain.merchants.merchant import ApiKey
from payment_plans.forms.fields import Form
from portal.console.sandbox import LocalSandbox
from portal.visit import Visit
from portal.words import customer_name

F = TypeVar("F", bound=Form)


def validated(form: type[F], values: dict[str, object]) -> F:
    try:
        return form.model_validate(values)
    except ValidationError as error:
        raise problems.invalid({**e, "loc": ("body", *e["loc"])} for e in error.errors()) from None


@dataclass
class ConsoleVisit(Visit):
    key: ApiKey
    sandbox: LocalSandbox | None

    @property
    def path(self) -> str:
        """Below `home`."""
        return self.request.path.removeprefix("/console")

    def surroundings(self) -> dict[str, object]:
        return {
            "key": self.key,
            "can": self.key.allows,
            "path": self.path,
            "with_query": self._with_query,
            "zone": self.session.merchant.time_zone,
            "local": self.sandbox is not None,
        }

    def local(self) -> LocalSandbox:
        if self.sandbox is None:
            raise NotFound("page")
        return self.sandbox

    def query(self, form: type[F]) -> F:
        sent = self.request.query()
        known = {field.alias or name for name, field in form.model_fields.items()}
        return validated(form, {k: v for k, v in sent.items() if k in known and v.strip()})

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

    def _with_query(self, **changes: str | None) -> str:
        """This page with other parameters, from its first row unless they say otherwise."""
        query = self.request.query() | {"done": None, "starting_after": None} | changes
        return f"{self.home}{self.path}?{urlencode({k: v for k, v in query.items() if v})}".rstrip("?")
