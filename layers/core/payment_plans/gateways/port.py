"""What the engine needs of a gateway. One instance serves one merchant."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Protocol

from payment_plans import old_names_of
from payment_plans.domain.accounts.charge import Charge, Lookup, Outcome, RefundOrder, RefundResult, Result
from payment_plans.domain.money import Limits
from payment_plans.domain.scheduling.terms import InstrumentType


class GatewayUnavailable(Exception):
    """No answer that settles anything: the request may or may not have taken effect."""


class RequestRefused(GatewayUnavailable):
    """This request certainly had no effect, as when it met a rate limit. An earlier one may have."""


class CredentialsRejected(RequestRefused):
    """The merchant's credentials or account are missing or refused. It is no payer's fault."""


@dataclass(frozen=True)
class InstrumentFacts:
    type: InstrumentType
    us_bank: bool = False
    gateway_customer: str | None = None
    label: str | None = None


@dataclass(frozen=True)
class Setup:
    """A payer's wish to save a new instrument on the gateway's own page."""

    customer_id: str
    currency: str
    kind: InstrumentType | None
    gateway_customer: str | None
    return_url: str
    """The gateway sends the payer back here, adding `?setup=<id>` if they went through with it."""


@dataclass(frozen=True)
class Recorded:
    """A charge that we made, as the gateway's own books have it."""

    payment_id: str
    currency: str
    at: datetime
    result: Result
    refunded_cents: int


@dataclass(frozen=True)
class GatewayEvent:
    """Which attempt or refund an event concerns. What has become of it is asked, never believed."""

    payment_id: str
    attempt: int | None = None
    refund: int | None = None
    outcome: Outcome | None = None
    """What the event says of the attempt. If that is on record already, nothing need be asked."""


class Gateway(Protocol):
    """Any call may raise `GatewayUnavailable`. A decline is a `Result`, never an exception."""

    def limits(self, currency: str) -> Limits:
        """In ISO 4217 minor units, as is every amount here. `Invalid` for an unsupported currency."""

    def recipient(self, account_id: str, mapped: dict[str, str]) -> str:
        """The gateway's name for an account that receives funds, or `Invalid`."""

    def inspect(self, token: str, gateway_customer: str | None = None) -> InstrumentFacts:
        """What a token stands for, or `Invalid` if it cannot be charged off-session.

        For a token saved earlier, its customer tells a lost token from another account's credentials.
        """

    def charge(self, charge: Charge) -> Result:
        """The same `charge.key` within 24 hours moves money at most once."""

    def find(self, lookup: Lookup) -> list[Result]:
        """Every attempt at a payment, as it now stands. An attempt left out moved no money."""

    def refund(self, order: RefundOrder) -> RefundResult:
        """Make the refund, or tell where it stands. However late it is repeated, it is made once."""

    def history(self, since: datetime, until: datetime) -> Iterator[Recorded]:
        """Our charges made from `since` up to, but not including, `until`, in any order."""

    def start_setup(self, setup: Setup) -> str | None:
        """The page to send the payer to. None if the gateway has none, and its tokens are picked."""

    def finish_setup(self, setup_id: str, customer_id: str) -> str:
        """The token saved there. `Invalid` unless that setup is this customer's, and is complete."""

    def read_event(self, body: bytes, headers: Mapping[str, str]) -> GatewayEvent | None:
        """`Unauthenticated` unless the gateway signed it. None if it concerns nothing of ours."""


if not TYPE_CHECKING:
    __getattr__ = old_names_of(__name__)
