"""Runs a POST under its `Idempotency-Key`."""

import json
from collections.abc import Callable
from typing import Any

from payment_plans import problems
from payment_plans.domain.errors import Conflict, Invalid, Refusal
from payment_plans.log import logger
from payment_plans.services.aliases import digest
from payment_plans.services.idempotency import Answered, IdempotentRequest
from payment_plans.services.session import Session
from payment_plans.web import Reply, Request

MAX_KEY_LENGTH = 255


def run_once(session: Session, request: Request, body: dict[str, Any], run: Callable[[], Reply]) -> Reply:
    key = request.headers.get("idempotency-key", "").strip()
    if request.method != "POST" or not key:
        return run()
    if len(key) > MAX_KEY_LENGTH:
        raise Invalid("Idempotency-Key", f"Must have at most {MAX_KEY_LENGTH} characters.")
    content = json.dumps([request.path, request.query(), body], sort_keys=True)
    receipt = session.receipt = IdempotentRequest(digest(key), fingerprint=digest(content))
    try:
        receipt.replay_if_answered(session.begin())
        return _keep(session, receipt, _outcome(session, receipt, run))
    except Answered as first:
        media_type = "application/json" if first.status < 400 else problems.MEDIA_TYPE
        return Reply(first.status, first.body, media_type, {"Idempotent-Replayed": "true"})


def _outcome(session: Session, receipt: IdempotentRequest, run: Callable[[], Reply]) -> Reply:
    try:
        return run()
    except Conflict as conflict:
        return problems.reply_to(conflict)
    except Refusal:
        # Bad input stores nothing. But it may only look bad because a twin request just ran.
        session.rows.clear()
        receipt.replay_if_answered(session.begin())
        raise


def _keep(session: Session, receipt: IdempotentRequest, reply: Reply) -> Reply:
    if not receipt.written:
        session.transact(lambda tx: receipt.add_answer(tx, reply.status, reply.body))
    elif receipt.answer != (reply.status, reply.body):
        try:
            session.transact(lambda tx: receipt.amend(tx, reply.status, reply.body))
        except Exception:
            logger.exception("A repeat will get the answer as it stood at the first commit")
    return reply
