"""One-line faults. `old` must occur exactly once in its file, so a change to that line must come here too."""

from typing import NamedTuple


class Mutant(NamedTuple):
    area: str
    name: str
    path: str
    old: str
    new: str


ACCOUNT, PERMISSION = "domain/accounts/account.py", "domain/accounts/permission.py"
BILLING, SETTLEMENT = "domain/collection/billing.py", "domain/collection/settlement.py"
REFUNDS, REVERSALS = "domain/collection/refunds.py", "domain/collection/reversals.py"
SCHEDULE, AMOUNTS = "domain/scheduling/schedule.py", "domain/scheduling/amounts.py"
NEXT_DATE, EXTRAS = "domain/scheduling/next_date.py", "domain/changes/extra_payments.py"
TOLD, PERIOD = "domain/accounts/told.py", "domain/changes/notice_period.py"
SCHEMES, RETRY_LIMITS = "domain/agreements/schemes.py", "domain/accounts/retry_limits.py"
IN_FLIGHT, LATER = "domain/collection/in_flight.py", "domain/collection/later_changes.py"

NO_BALANCE_CHECK = Mutant(
    "", "the balance check", "services/account_store.py", "if account.unbalanced_by:", "if False:"
)

_BY_AREA = {
    "consent": (
        (
            "on_hold does not check the consent",
            PERMISSION,
            "if not account.consent.accepted or payment.epoch < account.payer.epoch or payment.overtaken:",
            "if payment.overtaken:",
        ),
        (
            "the debit limit is ignored",
            "domain/agreements/customer.py",
            " and cents <= (self.limit_cents or 0)",
            "",
        ),
        (
            "a resend does not check the authorization",
            IN_FLIGHT,
            "and permission.lacking_authority(account, payment, attempt.amount_cents) is None",
            "",
        ),
        ("a resend does not check for a stop", IN_FLIGHT, "not permission.on_hold(account, payment)", "True"),
        (
            "an invited payer is charged beyond their terms",
            PERMISSION,
            "return account.revision_lacking(payment) is None",
            "return True",
        ),
        (
            "an invited payer's extra charge needs no approval",
            PERMISSION,
            "    if payment.offered:",
            "    if False:",
        ),
        (
            "a recovery charges a reversed payment",
            BILLING,
            "payment.never_charged_unasked or payment.debt_may_grow",
            "payment.disputed or payment.debt_may_grow",
        ),
        (
            "a stolen card is tried again",
            "domain/collection/declines.py",
            "    if attempt.hard:",
            "    if False:",
        ),
    ),
    "plans": (
        (
            "a payer who wants to be asked is charged",
            PERMISSION,
            "if consent.automatic is False or amount >",
            "if amount >",
        ),
        (
            "an invited payer needs no authorization",
            PERMISSION,
            "return bool(consent.automatic) or account.customer.id == account.plan.customer_id",
            "return True",
        ),
        (
            "automatic payments override a lower limit",
            PERMISSION,
            "(beside_the_point or consent.overrides == allowed.version)",
            "True",
        ),
        (
            "a method saved for one plan becomes the default",
            "services/payers/plan_instruments.py",
            " and not _others_follow_the_default(session, tx, account):",
            ":",
        ),
        (
            "a plan whose default is deleted takes a spare",
            "domain/accounts/instrument_choice.py",
            "return self.customer.choose(kind)",
            "return self.customer.choose(kind) or self.customer.usable(self.customer.instruments[-1].id)"
            " if self.customer.instruments else None",
        ),
    ),
    "notices": (
        (
            "a notice period is over at once",
            TOLD,
            "(told_at == EPOCH or first_day_allowed(account, told_at) <= by)",
            "True",
        ),
        (
            "a notice period is a day short",
            SCHEMES,
            "return told_on + days * DAY",
            "return told_on + (days - 1) * DAY",
        ),
        (
            "an earlier payment needs no notice",
            TOLD,
            "return self.date <= payment.date and payment",
            "return payment",
        ),
        (
            "an extra charge needs no notice",
            PERIOD,
            "if told.matured(account, account.now, payment.date):",
            "if True:",
        ),
        (
            "word of a decline leaves out the next fee",
            "views/notices.py",
            "{on.money(cents)} will be tried again",
            "{on.money(payment.debt.cents)} will be tried again",
        ),
        (
            "advance word names the usual amount",
            "views/notices.py",
            "{on.money(upcoming.amount_cents)} on ",
            "{on.money(account.schedule.regular)} on ",
        ),
        (
            "a payment that changes again is not announced again",
            "domain/accounts/reminders.py",
            "if causes and not (repeats and any(r.cause is not Cause.REMINDER for r in given)):",
            "if causes and not told.latest_reminder(account.payer, payment.sequence):",
        ),
    ),
    "caps": (
        ("a card has 11 declines a day", SCHEMES, "Cap(10, ", "Cap(11, "),
        ("a card has 21 retries in 30 days", SCHEMES, "Cap(20, ", "Cap(21, "),
        ("a US debt has four debits", SCHEMES, "most_debits=3", "most_debits=4"),
        (
            "a debt that moves to the end forgets its debits",
            "domain/collection/declines.py",
            "retry_limits.remember_debits(account, payment)",
            "pass",
        ),
        (
            "a declined US debit doubles the next",
            "domain/collection/declines.py",
            "if retry_limits.keeps_its_amount(payment) or not ",
            "if not ",
        ),
        (
            "one approval allows any number of debits",
            RETRY_LIMITS,
            "payment.attempts[approval.after_attempts :]",
            "()",
        ),
    ),
    "amounts": (
        (
            "a retry carries one fee too many",
            PERMISSION,
            "fees = payment.retries * ",
            "fees = (payment.retries + bool(payment.retries)) * ",
        ),
        (
            "a US debit is retried with a fee",
            PERMISSION,
            " or account.scheme.identical_retries or ",
            " or ",
        ),
        (
            "a withdrawn payment loses its amount",
            SCHEDULE,
            "reissues=(*progress.reissues, own.principal),",
            "",
        ),
        ("a pay-off's price is not fixed", ACCOUNT, "        if outlook.credit:", "        if False:"),
        (
            "a raised payment is raised too little",
            SCHEDULE,
            "amount, reissues = edited or usual,",
            "amount, reissues = min(edited or usual, usual + 100),",
        ),
        (
            "the first amount is ignored",
            AMOUNTS,
            "else self._first_amount or self.regular",
            "else self.regular",
        ),
        (
            "a new consent begins with a doubled payment",
            "domain/accounts/withdrawal.py",
            "    if not progress.carry.cents:",
            "    if True:",
        ),
        (
            "a partly covered US debit is lowered",
            EXTRAS,
            "if cut < debt.cents and _keeps_its_amount(payment):",
            "if False:",
        ),
    ),
    "dates": (
        (
            "a payment is created a day early",
            BILLING,
            "upcoming.process_at <= account.now:",
            "upcoming.process_at <= account.now + timedelta(days=1):",
        ),
        ("a skipped date is billed", NEXT_DATE, "if not edit.skipped and edit.slot", "if edit.slot"),
        (
            "a moved payment keeps its date",
            NEXT_DATE,
            "Slot(index, edit.slot, edit.date or usual, edit)",
            "Slot(index, edit.slot, usual, edit)",
        ),
        (
            "the dates of a pause are billed afterwards",
            "domain/scheduling/progress.py",
            "next_date=max(self.next_date, day))",
            "next_date=self.next_date)",
        ),
        (
            "each payment passes over the next day",
            NEXT_DATE,
            "(moved_to or taken.slot) + DAY,",
            "(moved_to or taken.slot) + 2 * DAY,",
        ),
        (
            "a pay-off buys the dates of a booked pause",
            ACCOUNT,
            "outlook, self.booked_pause)",
            "outlook, None)",
        ),
    ),
    "bounds": (
        (
            "a count gives one payment more",
            AMOUNTS,
            "progress.count >= self.count",
            "progress.count > self.count",
        ),
        (
            "the end date itself is not billed",
            AMOUNTS,
            "before(terms.end_date + DAY)",
            "before(terms.end_date)",
        ),
        (
            "a count's last payment is no balloon",
            AMOUNTS,
            "if self.is_last_by_count(progress):",
            "if False:",
        ),
        ("a change may leave less than was paid", EXTRAS, "if after > max(0, before):", "if False:"),
        (
            "a pay-off includes what is at the gateway",
            EXTRAS,
            " - sum(payment.debt.principal for payment in on_its_way)",
            "",
        ),
        (
            "a debt put off to the end is lost",
            "domain/collection/declines.py",
            "progress.deferring(payment.debt)",
            "progress",
        ),
        (
            "a declined extra payment still shortens the plan",
            ACCOUNT,
            "self.credit(payment, paid)",
            "self.credit(payment, True)",
        ),
        (
            "a reversal leaves a completed plan closed",
            REVERSALS,
            "account.plan.reopen(account.now)",
            "pass",
        ),
    ),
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
            "account.post(payment, EntryKind.RETURNED, payment.returned_of(new) - payment.returned_of(old))",
            "account.take(collected=old.gone_cents - new.gone_cents)",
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
MUTANTS = [Mutant(area, *mutant) for area, mutants in _BY_AREA.items() for mutant in mutants]
