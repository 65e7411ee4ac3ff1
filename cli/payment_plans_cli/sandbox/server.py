"""A whole sandbox, listening on 127.0.0.1."""

import socket
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from threading import Event, Thread
from typing import TYPE_CHECKING

from werkzeug.serving import WSGIRequestHandler, make_server

from payment_plans.log import logger
from payment_plans.services.access import merchants
from payment_plans.store import listing
from payment_plans_cli.sandbox import emulator
from payment_plans_cli.sandbox.backend import Backend
from payment_plans_cli.sandbox.clock import Clock
from payment_plans_cli.sandbox.controls import new_merchant
from payment_plans_cli.sandbox.data_file import DataFile, DataFileError
from payment_plans_cli.sandbox.front import Front
from payment_plans_cli.sandbox.stack import Stack

if TYPE_CHECKING:
    from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

HOST = "127.0.0.1"
TICK_SECONDS = 0.5
EVENT_SECONDS = 1
"""The answer waits this long at most, so that a quick event has had its effect by then."""


@dataclass(frozen=True)
class Sandbox:
    url: str
    api_key: str
    stack: Stack


class _QuietHandler(WSGIRequestHandler):
    """An access log would hold payers' links."""

    def log(self, type: str, message: str, *args: object) -> None:
        return


@contextmanager
def running(
    port: int = 0,
    now: datetime | None = None,
    data: Path | None = None,
    gateway: str = merchants.SANDBOX_GATEWAY,
    credentials: dict[str, str] | None = None,
    *,
    aws: Backend = emulator,
    **world: object,
) -> Iterator[Sandbox]:
    """`credentials` are the gateway's, for every merchant. They never reach the disk."""
    with ExitStack() as cleanup:
        listener = cleanup.enter_context(socket.create_server((HOST, port), backlog=128))
        url = f"http://{HOST}:{listener.getsockname()[1]}"
        journal = DataFile(data) if data else None
        stack = cleanup.enter_context(closing(Stack(Clock(now), url, journal, aws=aws, **world)))
        api_key = _first_key(stack, gateway)
        if credentials:
            for merchant_id in listing.merchant_ids(stack.app.table):
                stack.app.parameters.set_credentials(merchant_id, credentials)
        server = make_server(
            HOST,
            port,
            _following_events(stack),
            threaded=True,
            request_handler=_QuietHandler,
            fd=listener.fileno(),
        )
        Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        cleanup.callback(server.shutdown)
        if stack.clock.running:
            stopped = Event()
            ticker = Thread(target=_keep_up, args=(stack, stopped), daemon=True)
            ticker.start()
            cleanup.callback(ticker.join)
            cleanup.callback(stopped.set)
        yield Sandbox(url, api_key, stack)


def _following_events(stack: Stack) -> "WSGIApplication":
    """The processor takes up a gateway's event at once, as on AWS, even with the clock stopped."""
    front = Front(stack)

    def application(environ: "WSGIEnvironment", start_response: "StartResponse") -> Iterable[bytes]:
        answer = front(environ, start_response)
        if environ.get("PATH_INFO", "").startswith("/api/v1/gateways/"):
            worker = Thread(target=stack.take_up_messages, daemon=True)
            worker.start()
            worker.join(EVENT_SECONDS)
        return answer

    return application


def _first_key(stack: Stack, gateway: str) -> str:
    """A restart answers to the same key."""
    if stack.journal is None:
        return new_merchant(stack, gateway)
    api_key = stack.journal.note("api_key") or new_merchant(stack, gateway)
    stack.journal.set_note("api_key", api_key)
    kept = merchants.authenticate(stack.app, api_key)[0].merchant.gateway
    if kept != gateway:
        raise DataFileError(f"This data was made with --gateway {kept}; use that, or another --data folder.")
    return api_key


def _keep_up(stack: Stack, stopped: Event) -> None:
    while not stopped.wait(TICK_SECONDS):
        try:
            stack.settle()
        except Exception:
            logger.exception("The sandbox's tick failed")
