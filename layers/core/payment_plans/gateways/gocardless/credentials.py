"""A merchant's GoCardless credentials. No message here repeats one."""

import re
from collections.abc import Mapping

from payment_plans.domain.errors import Invalid


def check_credentials(credentials: Mapping[str, str], *, live: bool) -> dict[str, str]:
    """Their form only. Without a webhook secret no webhook is taken, and polling does the work."""
    checked = {"access_token": access_token(credentials, live=live)}
    if secret := webhook_secret(credentials):
        if secret == checked["access_token"] or not secret.isprintable():
            raise Invalid("webhook_secret", "Must be the secret of the webhook endpoint.")
        checked["webhook_secret"] = secret
    return checked


def access_token(credentials: Mapping[str, str], *, live: bool) -> str:
    token = str(credentials.get("access_token") or "").strip()
    own, other = ("live", "sandbox") if live else ("sandbox", "live")
    if not token:
        raise Invalid("access_token", "No GoCardless access token is set.")
    if token.startswith(f"{other}_") or not re.fullmatch("[!-~]+", token):
        raise Invalid("access_token", f"A {own} stack takes only the token of a {own} GoCardless account.")
    return token


def webhook_secret(credentials: Mapping[str, str]) -> str:
    return str(credentials.get("webhook_secret") or "").strip()
