"""Sends the SDK's requests within a deadline, and sorts failures by what they prove.

The SDK's `Client` is not used. It waits 60 seconds, tries a create three times, follows proxies and
redirects, and answers a repeated key with the earlier payment, whatever its amount. Its services are
given an `Exchange` to send through instead.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from payment_plans.domain.errors import Invalid
from payment_plans.gateways import wire
from payment_plans.gateways.access import Access
from payment_plans.gateways.gocardless import address, credentials
from payment_plans.gateways.gocardless.objects import Error, Objection, Part
from payment_plans.gateways.port import CredentialsRejected, GatewayUnavailable, RequestRefused

if TYPE_CHECKING:
    from requests import Response

P = TypeVar("P", bound=Part)
T = TypeVar("T")

READ_SECONDS = 12
WRITE_SECONDS = 20
"""For all the requests of one call on the port."""
CONNECT_SECONDS = 3
PAUSES = (0.5, 1.0)
PAGE = 500
OTHER_ACCOUNT = "GoCardless does not know this payer, so the access token is for another account."


class Rejected(CredentialsRejected):
    """GoCardless read the request and said no. Unless the caller knows better, the account is at fault."""

    def __init__(self, message: str, status: int, objections: list[Objection]) -> None:
        super().__init__(message)
        self.status, self.objections = status, objections

    def about(self, *names: str) -> Objection | None:
        """The objection with one of these reasons, or to one of these fields."""
        return next((each for each in self.objections if each.reason in names or each.field in names), None)

    @property
    def missing(self) -> bool:
        return self.status in (404, 410)


class KeyUsed(GatewayUnavailable):
    """An earlier request with this idempotency key made something."""

    def __init__(self, resource_id: str) -> None:
        super().__init__(f"An earlier request with this key made {resource_id}.")
        self.resource_id = resource_id


class RateLimited(RequestRefused):
    """The limit is by the minute, so it is no use waiting here."""


@dataclass(frozen=True)
class Exchange:
    """The requests of one call on the port, which share a deadline."""

    access: Access
    api_base: str
    deadline: float
    token: Callable[[], str]

    @classmethod
    def open(cls, access: Access, seconds: float = READ_SECONDS) -> "Exchange":
        deadline = access.wall_time() + seconds
        try:
            stored = wire.stored_credentials(access.read_credentials)
            token = credentials.access_token(stored, live=access.live)
        except Invalid as error:
            raise CredentialsRejected(error.faults[0].message) from None
        if access.api_base is None:
            raise CredentialsRejected("This sandbox was started without a way to GoCardless.")
        return cls(access, address(access.api_base, live=access.live), deadline, lambda: token)

    @property
    def merchant_id(self) -> str:
        return self.access.merchant_id

    def read(self, shape: type[P], service: str, identity: str) -> P:
        return self._call(service, lambda sdk: shape.model_validate(sdk.get(identity).attributes))

    def create(self, shape: type[P], service: str, fields: Mapping[str, object], key: str | None = None) -> P:
        headers = {"Idempotency-Key": key} if key else None
        return self._call(service, lambda sdk: shape.model_validate(sdk.create(fields, headers).attributes))

    def cancel(self, shape: type[P], service: str, identity: str, fields: Mapping[str, object]) -> P:
        return self._call(service, lambda sdk: shape.model_validate(sdk.cancel(identity, fields).attributes))

    def page(
        self, shape: type[P], service: str, query: Mapping[str, object], after: str | None = None
    ) -> tuple[list[P], str | None]:
        """Newest first, with the cursor of the next page if there is one."""

        def request(sdk: Any) -> tuple[list[P], str | None]:
            listed = sdk.list({"limit": PAGE, "after": after or None, **query})
            return [shape.model_validate(record.attributes) for record in listed.records], listed.after

        return self._call(service, request)

    def every(self, shape: type[P], service: str, query: Mapping[str, object]) -> Iterator[P]:
        records, after = self.page(shape, service, query)
        yield from records
        while after:
            records, after = self.page(shape, service, query, after)
            yield from records

    def pause(self, seconds: float) -> bool:
        """False, at once, if that would leave no time for a request."""
        if self._seconds_left < seconds + CONNECT_SECONDS:
            return False
        self.access.sleep(self.access.random.uniform(seconds / 2, seconds))
        return True

    # What the SDK's services call.

    def get(self, path: str, params: object, headers: Mapping[str, str] | None) -> "Response":
        return self._send(GatewayUnavailable, "GET", path, headers, params=params)

    def post(self, path: str, body: object, headers: Mapping[str, str] | None) -> "Response":
        return self._send(RequestRefused, "POST", path, headers, json=body)

    def _call(self, service: str, request: Callable[[Any], T]) -> T:
        from gocardless_pro import services

        sdk = getattr(services, f"{service}Service")(self, max_network_retries=1)
        try:
            return request(sdk)
        except (ValueError, TypeError, AttributeError):
            raise GatewayUnavailable(f"GoCardless's answer about {service} cannot be read.") from None

    def _send(self, again_after: type[GatewayUnavailable], *request: Any, **content: Any) -> "Response":
        for pause in PAUSES:
            try:
                return self._try(*request, **content)
            except again_after as error:
                if isinstance(error, CredentialsRejected | RateLimited) or not self.pause(pause):
                    raise
        return self._try(*request, **content)

    def _try(self, method: str, path: str, headers: Mapping[str, str] | None, **content: Any) -> "Response":
        from gocardless_pro.api_client import ApiClient
        from requests import RequestException

        left = self._seconds_left
        if left <= 0:
            raise RequestRefused("No time was left to ask GoCardless.")
        connect = min(CONNECT_SECONDS, left / 2)
        headers = ApiClient(self.api_base, self.token())._headers(headers)
        try:
            response = wire.session().request(
                method, self.api_base + path, headers=headers, timeout=(connect, left - connect), **content
            )
        except RequestException as error:
            if wire.never_connected(error):
                raise RequestRefused("GoCardless could not be reached.") from None
            raise GatewayUnavailable("GoCardless did not answer.") from None
        if response.status_code >= 300:
            raise _sorted(response)
        return response

    @property
    def _seconds_left(self) -> float:
        return self.deadline - self.access.wall_time()


def _sorted(response: "Response") -> GatewayUnavailable:
    status = response.status_code
    if status == 429:
        return RateLimited("GoCardless answered 429: too many requests in this minute.")
    try:
        error = Error.model_validate(response.json()["error"])
    except (ValueError, KeyError, TypeError):
        return GatewayUnavailable(f"Something other than GoCardless's API answered {status}.")
    objections = error.errors or []
    facts = (error.type, *(each.reason or each.field for each in objections), error.request_id)
    message = f"GoCardless answered {status} ({', '.join(filter(None, facts))})."
    rejected = Rejected(message, status, objections)
    if conflict := rejected.about("idempotent_creation_conflict"):
        earlier = conflict.links.conflicting_resource_id
        return KeyUsed(earlier) if earlier else GatewayUnavailable(message)
    if status == 401 or (status == 403 and not rejected.about("feature_disabled")):
        return CredentialsRejected(message)
    return rejected if status < 500 and error.type != "gocardless" else GatewayUnavailable(message)
