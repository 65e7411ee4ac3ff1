"""Faults in acting once, and in keeping count."""

from tests.mutants.catalogue.paths import ACCOUNT, LATER, NEXT_DATE, REFUNDS, SETTLEMENT

BY_AREA = {
    "keys": (
        (
            "every attempt has the same key",
            "domain/accounts/charge.py",
            '{self.payment_id}:{self.attempt}"',
            '{self.payment_id}"',
        ),
        (
            "an unknown outcome is resent without a lookup",
            "services/billing/charging.py",
            "found = _find(session, account, seen, None if all_ else asked)",
            "found = _find(session, account, seen, asked) if seen.attempts[asked].reference else []",
        ),
        (
            "an Idempotency-Key is not looked up",
            "services/session.py",
            "receipt = self.receipt if self.receipt and not self.receipt.written else None",
            "receipt = None",
        ),
        (
            "a resend has a new key",
            SETTLEMENT,
            "amend_attempt(resent_at=account.now)",
            "amend_attempt(resent_at=account.now, number=attempt.number + 1)",
        ),
        (
            "a skip gives up its sequence number",
            NEXT_DATE,
            "progress.issued + skips + 1",
            "progress.issued + 1",
        ),
    ),
    "totals": (
        (
            "a return is not journaled",
            LATER,
            "_post(account, payment, index, EntryKind.RETURNED, ",
            "account.take(collected=old.gone_cents - new.gone_cents) and (",
        ),
        (
            "a journal entry leaves out its fee",
            "domain/accounts/journal.py",
            "fee_cents=movement.amount.fees,",
            "",
        ),
        (
            "a refund does not lower what is overpaid",
            REFUNDS,
            "overpaid = min(refund.amount_cents, account.balance.overpaid)",
            "overpaid = 0",
        ),
        (
            "a refund that is owed again stays settled",
            ACCOUNT,
            "self.payer.settled -= part.principal",
            "pass",
        ),
        (
            "a reversal stays in the plan's totals",
            "domain/accounts/journal.py",
            "(-sign if self.reverses else sign)",
            "(0 if self.reverses else sign)",
        ),
        (
            "a write-off is not counted as forgiven",
            ACCOUNT,
            "(Resolution.FORGIVEN, Resolution.WRITTEN_OFF)",
            "(Resolution.FORGIVEN,)",
        ),
        (
            "a preview stops short of the change's end",
            "domain/collection/account_totals.py",
            "while billing.has_tasks(account):",
            "while False:",
        ),
    ),
}
