"""Posts one webhook: to a checked address, within a deadline, following no redirect."""

import logging
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from http.client import HTTPException

from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.exceptions import HTTPError

from payment_plans.threads import pool
from payment_plans.transport.patience import Patience
from payment_plans.transport.reach import Reach, Target, Unreachable, parse_target

DEADLINE_SECONDS = 10.0
ADDRESSES_TRIED = 3
SOCKET_SLACK = 1.1
"""A socket's own timeout comes just after the deadline, so that silence always reads the same."""

# It warns of a malformed reply by quoting that reply and the URL, whose path may be a secret.
logging.getLogger("urllib3.connection").setLevel(logging.ERROR)


@dataclass(frozen=True)
class Reply:
    status: int | None = None
    error: str | None = None
    retry_after: str | None = None
    final: bool = False
    """Trying again would not help, or could send it twice."""
    refused: bool = False
    """It will go only once somebody mends the cause."""


@cache
def _tls() -> ssl.SSLContext:
    return ssl.create_default_context()


def connection_to(target: Target, address: str, timeout: float) -> HTTPConnection:
    """The socket goes to `address`; the certificate must be for the URL's host."""
    if target.secure:
        return HTTPSConnection(
            address, target.port, timeout=timeout, server_hostname=target.host, ssl_context=_tls()
        )
    return HTTPConnection(address, target.port, timeout=timeout)


@dataclass
class _Exchange:
    connection: HTTPConnection | None = None
    abandoned: bool = False

    def abandon(self) -> None:
        self.abandoned = True
        if self.connection and (sock := self.connection.sock):
            with suppress(OSError):
                sock.shutdown(socket.SHUT_RDWR)


@dataclass(frozen=True)
class Sender:
    reach: Reach
    connect: Callable[[Target, str, float], HTTPConnection] = connection_to
    deadline: float = DEADLINE_SECONDS
    patience: Patience = field(default_factory=Patience)

    def check(self, url: str) -> None:
        self.reach.check(parse_target(url))

    def post(self, url: str, headers: dict[str, str], body: bytes) -> Reply:
        # Socket timeouts bound neither a name lookup nor a reply that trickles in; a thread does.
        exchange, deadline = _Exchange(), self.deadline * self.patience.share(url)
        try:
            reply = pool.submit(self._run, exchange, url, headers, body).result(deadline)
        except TimeoutError:
            exchange.abandon()
            if deadline == self.deadline:
                self.patience.note_silence(url)
            return Reply(error=f"No answer within {deadline:g} s.")
        if reply.status:
            self.patience.note_answer(url)
        return reply

    def _run(self, exchange: _Exchange, url: str, headers: dict[str, str], body: bytes) -> Reply:
        try:
            return self._post(exchange, parse_target(url), headers, body)
        except Unreachable as refusal:
            return Reply(error=str(refusal))
        except (OSError, HTTPError, HTTPException, ValueError) as error:
            return Reply(error=_describe(error))
        finally:
            if exchange.connection:
                exchange.connection.close()

    def _post(self, exchange: _Exchange, target: Target, headers: dict[str, str], body: bytes) -> Reply:
        *earlier, last = self.reach.addresses(target)[:ADDRESSES_TRIED]
        for address in earlier:
            with suppress(OSError, HTTPError):
                connection = self._open(exchange, target, address, self.deadline / ADDRESSES_TRIED)
                break
        else:
            connection = self._open(exchange, target, last, self.deadline * SOCKET_SLACK)
        if exchange.abandoned:
            return Reply(error="Abandoned.")
        connection.timeout = self.deadline * SOCKET_SLACK
        headers = {"Host": target.authority, **headers}
        connection.request("POST", target.path, body, headers, preload_content=False)
        response = connection.getresponse()
        response.close()  # The body is never read, so its size does not matter.
        return Reply(status=response.status, retry_after=response.headers.get("Retry-After"))

    def _open(self, exchange: _Exchange, target: Target, address: str, timeout: float) -> HTTPConnection:
        if exchange.connection:
            exchange.connection.close()
        exchange.connection = self.connect(target, address, timeout)
        exchange.connection.connect()
        return exchange.connection


def _describe(error: BaseException) -> str:
    """In our own words: the error's text can quote whatever the other side sent."""
    cause = error.__cause__ or error
    for kind, text in (
        (socket.gaierror, "The host name does not resolve."),
        (ssl.SSLCertVerificationError, "The TLS certificate is not valid for this host."),
        (ssl.SSLError, "The TLS handshake failed."),
        (ConnectionRefusedError, "The connection was refused."),
        (TimeoutError, "The connection timed out."),
    ):
        if isinstance(error, kind) or isinstance(cause, kind):
            return text
    return f"The connection failed ({type(cause).__name__})."
