"""A gateway that moves no money, and otherwise behaves like a real one."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta

from payment_plans.domain.accounts.charge import (
    Charge,
    Lookup,
    Outcome,
    RefundOrder,
    RefundResult,
    RefundState,
    Result,
)
from payment_plans.domain.errors import Invalid, NotFound
from payment_plans.domain.money import Limits
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.gateways.port import GatewayEvent, GatewayUnavailable, InstrumentFacts, Recorded, Setup
from payment_plans.gateways.sandbox_ledger import Entry, KeyUse, Ledger

KEY_LIFE = timedelta(hours=24)
BANK_SETTLES_AFTER = timedelta(days=4)
BANK_RETURNS_AFTER = timedelta(days=10)


@dataclass(frozen=True)
class Token:
    label: str
    bank: bool = False
    decline_code: str | None = None
    declines: int | None = None
    """How many attempts at each payment are declined. None is all."""
    hard: bool = False
    loses_reply: bool = False
    return_code: str | None = None


TOKENS = {
    "tok_ok": Token("Test card that pays"),
    "tok_insufficient_funds": Token("Test card without funds", decline_code="insufficient_funds"),
    "tok_declines_twice": Token(
        "Test card that declines twice", decline_code="insufficient_funds", declines=2
    ),
    "tok_stolen_card": Token("Test card reported stolen", decline_code="stolen_card", hard=True),
    "tok_lost_reply": Token("Test card whose reply is lost", loses_reply=True),
    "tok_bank_ok": Token("Test bank account that pays", bank=True),
    "tok_bank_insufficient_funds": Token(
        "Test bank account without funds", bank=True, decline_code="insufficient_funds"
    ),
    "tok_bank_returned": Token(
        "Test bank account that takes it back", bank=True, return_code="insufficient_funds"
    ),
    "tok_bank_unauthorized": Token(
        "Test bank account that disputes", bank=True, return_code="debit_not_authorized", hard=True
    ),
}


def result_of(entry: Entry, now: datetime) -> Result:
    """A bank debit's outcome unfolds with time."""
    token = TOKENS[entry.token]
    settles_at = entry.at + BANK_SETTLES_AFTER if token.bank else entry.at
    returns_at = settles_at + BANK_RETURNS_AFTER if token.return_code else None
    facts = (entry.amount_cents, entry.reference)
    if now < settles_at:
        return Result(entry.attempt, Outcome.PENDING, *facts, check_at=settles_at)
    if entry.declined:
        return Result(entry.attempt, Outcome.DECLINED, *facts, token.decline_code, token.hard)
    if returns_at and now >= returns_at:
        return Result(entry.attempt, Outcome.RETURNED, *facts, token.return_code, token.hard)
    return Result(entry.attempt, Outcome.SUCCEEDED, *facts, check_at=returns_at)


@dataclass(frozen=True)
class SandboxGateway:
    ledger: Ledger
    now: Callable[[], datetime]
    ulid: Callable[[], str]

    def limits(self, currency: str) -> Limits:
        return Limits()

    def recipient(self, account_id: str, mapped: dict[str, str]) -> str:
        return mapped.get(account_id, account_id)

    def inspect(self, token: str, gateway_customer: str | None = None) -> InstrumentFacts:
        if token not in TOKENS:
            raise Invalid("token", f"The sandbox gateway knows these tokens: {', '.join(TOKENS)}.")
        known = TOKENS[token]
        kind = InstrumentType.BANK_DEBIT if known.bank else InstrumentType.CARD
        return InstrumentFacts(kind, us_bank=known.bank, label=known.label)

    def charge(self, charge: Charge) -> Result:
        now, request = self.now(), repr(asdict(charge))
        book, use = self.ledger.open(charge.payment_id, charge.key)
        if use and now < use.at + KEY_LIFE:
            if use.request != request:
                raise GatewayUnavailable("This idempotency key was used with other parameters.")
            return result_of(use.entry, use.at)  # A replay is the first answer, not the present one.
        token = TOKENS[charge.token]
        tries = sum(entry.token == charge.token for entry in book.entries)
        entry = Entry(
            reference=f"ch_{self.ulid()}",
            at=now,
            attempt=charge.attempt,
            amount_cents=charge.amount_cents,
            currency=charge.currency,
            token=charge.token,
            recipient=charge.recipient,
            declined=bool(token.decline_code) and (token.declines is None or tries < token.declines),
        )
        use = KeyUse(key=charge.key, at=now, request=request, entry=entry)
        self.ledger.save(book.but(entries=(*book.entries, entry)), use)
        if token.loses_reply:
            raise GatewayUnavailable("The sandbox gateway timed out.")
        return result_of(entry, now)

    def find(self, lookup: Lookup) -> list[Result]:
        book, _ = self.ledger.open(lookup.payment_id)
        return [result_of(entry, self.now()) for entry in book.entries]

    def refund(self, order: RefundOrder) -> RefundResult:
        book, _ = self.ledger.open(order.payment_id)
        entry = next((e for e in book.entries if e.reference == order.charge_reference), None)
        reference = f"re_{order.charge_reference.removeprefix('ch_')}_{order.number}"
        if entry and order.number in entry.refunds:
            return RefundResult(RefundState.SUCCEEDED, entry.refunds[order.number], reference)
        if (
            entry is None
            or result_of(entry, self.now()).outcome is not Outcome.SUCCEEDED
            or sum(entry.refunds.values()) + order.amount_cents > entry.amount_cents
        ):
            return RefundResult(RefundState.FAILED, order.amount_cents, code="not_refundable")
        refunded = entry.but(refunds=entry.refunds | {order.number: order.amount_cents})
        self.ledger.save(book.but(entries=tuple(refunded if e is entry else e for e in book.entries)))
        return RefundResult(RefundState.SUCCEEDED, order.amount_cents, reference)

    def history(self, since: datetime, until: datetime) -> Iterator[Recorded]:
        for book in self.ledger.books():
            for entry in book.entries:
                if since <= entry.at < until:
                    result, refunded = result_of(entry, self.now()), sum(entry.refunds.values())
                    yield Recorded(book.payment_id, entry.currency, entry.at, result, refunded)

    def start_setup(self, setup: Setup) -> str | None:
        return None

    def finish_setup(self, setup_id: str, customer_id: str) -> str:
        raise Invalid("setup", "The sandbox gateway has no page of its own.")

    def read_event(self, body: bytes, headers: Mapping[str, str]) -> GatewayEvent | None:
        raise NotFound("route", field="path")
