"""GoCardless, through its official SDK. Importing this package does not import the SDK."""

from urllib.parse import urlsplit

LIVE_API = "https://api.gocardless.com"
SANDBOX_API = "https://api-sandbox.gocardless.com"


def address(api_base: str, *, live: bool) -> str:
    """Each mode has an address of its own, and neither may reach the other's."""
    own, other = (LIVE_API, SANDBOX_API) if live else (SANDBOX_API, LIVE_API)
    return own if (urlsplit(api_base).hostname or "").rstrip(".") == urlsplit(other).hostname else api_base
