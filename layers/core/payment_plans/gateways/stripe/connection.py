"""Sends requests through the SDK within a deadline, and sorts failures by what they prove.

The SDK's own retries are off: each would wait a whole timeout again, and a refusal that follows
a lost reply would hide that the first request may have taken effect.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from random import Random
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import ValidationError

from payment_plans.domain.errors import Invalid
from payment_plans.gateways import wire
from payment_plans.gateways.port import CredentialsRejected, GatewayUnavailable, RequestRefused
from payment_plans.gateways.stripe import credentials
from payment_plans.gateways.stripe.objects import Error, Object, Page, Part

if TYPE_CHECKING:
    from stripe import StripeError, StripeObject
    from stripe._v1_services import V1Services

P = TypeVar("P", bound=Part)
Listed = TypeVar("Listed", bound=Object)

READ_SECONDS = 12
WRITE_SECONDS = 20
"""For all the requests of one call on the port. The API has 29 s, for two reads or a write; the
processor has 60 s, for a read and two writes."""
CONNECT_SECONDS = 3
PAUSES = (0.5, 1.0)
"""At most this long before each further try."""
PAGE = 100


class Rejected(CredentialsRejected):
    """Stripe read the request and said no. Unless the caller knows better, the account is at fault."""

    def __init__(self, reason: str, status: int, error: Error) -> None:
        super().__init__(reason)
        self.status, self.error = status, error

    @property
    def missing(self) -> bool:
        return self.status == 404 or self.error.code == "resource_missing"


@dataclass(frozen=True)
class Connection:
    """One merchant's way to Stripe. Credentials are read only when a request needs them."""

    merchant_id: str
    live: bool
    api_base: str | None
    read_credentials: Callable[[], Mapping[str, str]]
    wall_time: Callable[[], float]
    sleep: Callable[[float], None]
    random: Random

    def stored(self) -> Mapping[str, str]:
        return wire.stored_credentials(self.read_credentials)

    def open(self, seconds: float) -> "Exchange":
        deadline = self.wall_time() + seconds
        try:
            key = credentials.api_key(self.stored(), live=self.live)
        except Invalid as error:
            raise CredentialsRejected(error.faults[0].message) from None
        if self.api_base is None:
            raise CredentialsRejected("This sandbox was started without a way to Stripe.")
        return Exchange(self, self.api_base, deadline, lambda: key)


@dataclass(frozen=True)
class Exchange:
    """The requests of one call on the port, which share a deadline."""

    connection: Connection
    api_base: str
    deadline: float
    api_key: Callable[[], str]

    @property
    def merchant_id(self) -> str:
        return self.connection.merchant_id

    def read(self, shape: type[P], request: Callable[["V1Services"], "StripeObject"]) -> P:
        return self._send(shape, request, again_after=GatewayUnavailable)

    def write(self, shape: type[P], request: Callable[["V1Services"], "StripeObject"]) -> P:
        return self._send(shape, request, again_after=RequestRefused)

    def every(
        self, shape: type[Page[Listed]], request: Callable[["V1Services", Any], "StripeObject"]
    ) -> Iterator[Listed]:
        """A whole list. `request` is given the parameters that pick the page."""
        paging: dict[str, object] = {"limit": PAGE}
        while True:
            page = self.read(shape, lambda v1: request(v1, paging))
            yield from page.data
            if not (page.has_more and page.data):
                return
            paging.update(
                {"page": page.next_page} if page.next_page else {"starting_after": page.data[-1].id}
            )

    def _send(
        self,
        shape: type[P],
        request: Callable[["V1Services"], "StripeObject"],
        again_after: type[GatewayUnavailable],
    ) -> P:
        for pause in PAUSES:
            try:
                return self._try(shape, request)
            except again_after as error:
                if isinstance(error, CredentialsRejected) or self._seconds_left < pause + CONNECT_SECONDS:
                    raise
            self.connection.sleep(self.connection.random.uniform(pause / 2, pause))
        return self._try(shape, request)

    def _try(self, shape: type[P], request: Callable[["V1Services"], "StripeObject"]) -> P:
        import stripe

        left = self._seconds_left
        if left <= 0:
            raise RequestRefused("No time was left to ask Stripe.")
        connect = min(CONNECT_SECONDS, left / 2)
        stripe.enable_telemetry = False  # It would write an id into the home folder.
        client = stripe.StripeClient(
            self.api_key(),
            base_addresses={"api": self.api_base},
            max_network_retries=0,
            http_client=stripe.RequestsClient(timeout=(connect, left - connect), session=wire.session()),
        )
        try:
            return shape.model_validate(request(client.v1).to_dict())
        except stripe.StripeError as error:
            raise _sorted(error) from None
        except ValidationError:
            raise GatewayUnavailable(f"Stripe's answer is not a {shape.__name__}.") from None

    @property
    def _seconds_left(self) -> float:
        return self.deadline - self.connection.wall_time()


def _sorted(failure: "StripeError") -> GatewayUnavailable:
    """Stripe's own message is left out: it can quote the key, or what the payer entered."""
    status = failure.http_status
    if status is None:
        if wire.never_connected(failure.__cause__):
            return RequestRefused("Stripe could not be reached.")
        return GatewayUnavailable("Stripe did not answer.")
    try:
        error = Error.model_validate(json.loads(failure.http_body or "")["error"])
    except (ValueError, KeyError, TypeError):
        return GatewayUnavailable(f"Something other than Stripe's API answered {status}.")
    facts = ", ".join(filter(None, (error.code or error.type, error.param, failure.request_id)))
    reason = f"Stripe answered {status} ({facts})."
    if status == 429 or error.code == "rate_limit":
        return RequestRefused(reason)
    if status in (401, 403):
        return CredentialsRejected(reason)
    # An idempotency error means that an earlier request had this key, and may have moved money.
    earlier = error.type == "idempotency_error" or error.code == "idempotency_key_in_use"
    if status in (400, 402, 404) and not earlier and error.type != "api_error":
        return Rejected(reason, status, error)
    return GatewayUnavailable(reason)
