"""What every vendor's adapter needs in order to send a request."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import TYPE_CHECKING

from botocore.exceptions import BotoCoreError, ClientError

from payment_plans.gateways.port import CredentialsRejected, RequestRefused

if TYPE_CHECKING:
    from requests import Session


def stored_credentials(read: Callable[[], Mapping[str, str]]) -> Mapping[str, str]:
    try:
        stored = read()
    except (BotoCoreError, ClientError) as error:
        raise RequestRefused(f"The credentials could not be read: {error}") from None
    except ValueError:
        stored = None
    if not isinstance(stored, Mapping):
        raise CredentialsRejected("The stored credentials are not a JSON object.")
    return stored


@cache
def session() -> "Session":
    """Shared by all threads, so that connections outlive a batch. No proxy or redirect can divert it."""
    import requests

    session = requests.Session()
    session.trust_env, session.max_redirects = False, 0
    return session


def never_connected(cause: BaseException | None) -> bool:
    from urllib3.exceptions import ConnectTimeoutError, NewConnectionError

    reason = getattr(cause.args[0], "reason", None) if cause and cause.args else None
    return isinstance(reason, ConnectTimeoutError | NewConnectionError)
