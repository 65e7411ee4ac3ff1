"""Signing in to the console. The browser holds a random token, and never the API key."""

import re
from datetime import UTC, datetime, timedelta

from payment_plans.domain.errors import Unauthenticated
from payment_plans.domain.ids import bare
from payment_plans.domain.merchants.merchant import ApiKey, Merchant
from payment_plans.domain.merchants.sign_in import SignIn
from payment_plans.services.access import merchants
from payment_plans.services.aliases import digest
from payment_plans.services.app import App
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction

LASTS = timedelta(hours=12)
_TOKEN = re.compile(f"([0-9a-z]{{{merchants.MERCHANT_ID_LENGTH}}})[0-9a-z]{{40}}")


def sign_in(app: App, secret: str) -> str:
    """The token is returned once and kept nowhere. Like a key, it starts with its merchant."""
    session, key = merchants.authenticate(app, secret)
    token = bare(session.merchant_id) + app.random_text(40)
    expires_at = _real_now(app) + LASTS
    session.transact(lambda tx: tx.add(SignIn(id=digest(token), key_id=key.id, expires_at=expires_at)))
    return token


def resume(app: App, token: str) -> tuple[Session, ApiKey]:
    """The key is read afresh each time, so revoking it signs out every browser that used it."""
    if match := _TOKEN.fullmatch(token):
        session = Session(app, f"mer_{match[1]}")
        tx = session.begin()
        tx.prefetch((SignIn, digest(token)), (Merchant, session.merchant_id))
        signed_in = tx.find(SignIn, digest(token))
        if signed_in and _real_now(app) < signed_in.expires_at:
            key = tx.find(ApiKey, signed_in.key_id)
            if key and not key.revoked_at:
                session.api_key_id = key.id
                return session, key
    raise Unauthenticated("Sign in with an API key.")


def sign_out(session: Session, token: str) -> None:
    def expire(tx: Transaction) -> None:
        tx.get(SignIn, digest(token)).expires_at = _real_now(session.app) - LASTS  # Past on every clock.

    session.transact(expire)


def _real_now(app: App) -> datetime:
    return datetime.fromtimestamp(int(app.wall_time()), UTC)
