"""A gateway that moves no money, and otherwise behaves like a real one."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property

from dateutil.relativedelta import relativedelta

from payment_plans.domain.accounts.charge import (
    CANCELED,
    Charge,
    DisputeFacts,
    DisputeState,
    Lookup,
    Outcome,
    RefundOrder,
    RefundResult,
    RefundState,
    Remedy,
    Result,
)
from payment_plans.domain.errors import Invalid, NotFound
from payment_plans.domain.money import Limits, max_amount
from payment_plans.domain.scheduling.business_days import BusinessDays, LeadTime, roll
from payment_plans.domain.scheduling.terms import InstrumentType
from payment_plans.gateways.port import (
    GatewayEvent,
    GatewayUnavailable,
    InstrumentFacts,
    Payout,
    PayoutPage,
    Recorded,
    Setup,
)
from payment_plans.gateways.sandbox_ledger import Entry, KeyUse, Ledger
from payment_plans.gateways.sandbox_payouts import SandboxPayouts

KEY_LIFE = timedelta(hours=24)
BANK_SETTLES_AFTER = timedelta(days=4)
BANK_RETURNS_AFTER = timedelta(days=10)
DISPUTED_AFTER, WON_AFTER = timedelta(days=10), timedelta(days=30)
LEAD_TIME = LeadTime(days=3, calendar=BusinessDays.US_FED)
SUBMITTED_AFTER = timedelta(days=1)
_EXPIRES = "expires_"
"""With its month, an expiring card's gateway customer: the token alone does not tell when it was saved."""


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
    settles_after: timedelta = BANK_SETTLES_AFTER
    disputes_once: bool = False
    needs_payer: bool = False
    expires: bool = False
    lead_time: LeadTime | None = None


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
    "tok_bank_slow": Token(
        "Test bank account that takes nine days", bank=True, settles_after=timedelta(days=9)
    ),
    "tok_bank_lead_time": Token("Test bank account with a lead time", bank=True, lead_time=LEAD_TIME),
    "tok_dispute_won": Token("Test card whose dispute is won", disputes_once=True),
    "tok_authentication_required": Token(
        "Test card that needs its holder", decline_code="authentication_required", needs_payer=True
    ),
    "tok_expiring": Token("Test card that expires soon", decline_code="expired_card", expires=True),
}


def result_of(entry: Entry, now: datetime) -> Result:
    """A bank debit's outcome unfolds with time."""
    token = TOKENS[entry.token]
    settles_at = entry.at + token.settles_after if token.bank else entry.at
    if entry.collect_on:
        settles_at = datetime.combine(entry.collect_on + timedelta(days=1), time(12), entry.at.tzinfo)
    returns_at = settles_at + BANK_RETURNS_AFTER if token.return_code else None
    facts = (entry.amount_cents, entry.reference)
    if entry.canceled:
        return Result(entry.attempt, Outcome.DECLINED, *facts, CANCELED)
    if now < settles_at:
        cancelable = entry.collect_on is not None and now < entry.at + SUBMITTED_AFTER
        pending = Result(entry.attempt, Outcome.PENDING, *facts, check_at=settles_at)
        return replace(pending, collect_on=entry.collect_on, cancelable=cancelable)
    if entry.declined:
        remedy = Remedy.AUTHENTICATION if token.needs_payer else None
        return Result(entry.attempt, Outcome.DECLINED, *facts, token.decline_code, token.hard, remedy=remedy)
    if entry.disputed:
        return _disputed(entry, now)
    if returns_at and now >= returns_at:
        return Result(entry.attempt, Outcome.RETURNED, *facts, token.return_code, token.hard)
    return Result(entry.attempt, Outcome.SUCCEEDED, *facts, check_at=returns_at)


def _disputed(entry: Entry, now: datetime) -> Result:
    paid = Result(entry.attempt, Outcome.SUCCEEDED, entry.amount_cents, entry.reference)
    opens_at, won_at = entry.at + DISPUTED_AFTER, entry.at + WON_AFTER
    if now < opens_at:
        return replace(paid, check_at=opens_at)
    state, reason = DisputeState.OPEN if now < won_at else DisputeState.WON, "general"
    disputes = (DisputeFacts(entry.reference.replace("ch_", "dp_", 1), entry.amount_cents, state, reason),)
    if state is DisputeState.WON:
        return replace(paid, disputes=disputes)
    return replace(paid, outcome=Outcome.RETURNED, code=reason, hard=True, check_at=won_at, disputes=disputes)


def _collection_day(lead_time: LeadTime | None, asked: date | None, today: date) -> date | None:
    if lead_time is None:
        return None
    day = max(asked or today, today)
    while lead_time.day_to_send(day) < today:
        day += timedelta(days=1)
    return roll(day, lead_time.calendar)


def _declines(token: Token, charge: Charge, tries: int, now: datetime) -> bool:
    if token.needs_payer:
        return charge.return_url is None
    if token.expires:
        return f"{_EXPIRES}{now:%Y-%m}" > (charge.gateway_customer or "~")
    return bool(token.decline_code) and (token.declines is None or tries < token.declines)


@dataclass(frozen=True)
class SandboxGateway:
    ledger: Ledger
    now: Callable[[], datetime]
    ulid: Callable[[], str]

    def limits(self, currency: str) -> Limits:
        return Limits(maximum=max_amount(currency))

    def recipient(self, account_id: str, mapped: dict[str, str]) -> str:
        return mapped.get(account_id, account_id)

    def inspect(self, token: str, gateway_customer: str | None = None) -> InstrumentFacts:
        if token not in TOKENS:
            raise Invalid("token", f"The sandbox gateway knows these tokens: {', '.join(TOKENS)}.")
        known = TOKENS[token]
        kind = InstrumentType.BANK_DEBIT if known.bank else InstrumentType.CARD
        facts = InstrumentFacts(kind, us_bank=known.bank, label=known.label, lead_time=known.lead_time)
        if known.expires:
            saved = gateway_customer or f"{_EXPIRES}{self.now() + relativedelta(months=2):%Y-%m}"
            return replace(facts, gateway_customer=saved, expires=saved.removeprefix(_EXPIRES))
        if known.disputes_once:
            return replace(facts, gateway_customer=gateway_customer or f"holder_{self.ulid()}")
        return facts

    def charge(self, charge: Charge) -> Result:
        now, request = self.now(), repr(asdict(charge))
        book, use = self.ledger.open(charge.payment_id, charge.key)
        if use and now < use.at + KEY_LIFE:
            if use.request != request:
                raise GatewayUnavailable("This idempotency key was used with other parameters.")
            return result_of(use.entry, use.at)  # A replay is the first answer, not the present one.
        token = TOKENS[charge.token]
        tries = sum(entry.token == charge.token for entry in book.entries)
        first = f"first:{charge.gateway_customer}"
        entry = Entry(
            reference=f"ch_{self.ulid()}",
            at=now,
            attempt=charge.attempt,
            amount_cents=charge.amount_cents,
            currency=charge.currency,
            token=charge.token,
            recipient=charge.recipient,
            declined=_declines(token, charge, tries, now),
            collect_on=_collection_day(token.lead_time, charge.collect_on, now.date()),
            disputed=token.disputes_once and self.ledger.open(charge.payment_id, first)[1] is None,
        )
        use = KeyUse(key=charge.key, at=now, request=request, entry=entry)
        self.ledger.save(
            book.but(entries=(*book.entries, entry)), use, *[use.but(key=first)] * entry.disputed
        )
        if token.loses_reply:
            raise GatewayUnavailable("The sandbox gateway timed out.")
        return result_of(entry, now)

    def find(self, lookup: Lookup) -> list[Result]:
        book, _ = self.ledger.open(lookup.payment_id)
        return [result_of(entry, self.now()) for entry in book.entries]

    def cancel(self, lookup: Lookup) -> Result | None:
        book, _ = self.ledger.open(lookup.payment_id)
        entry = next((e for e in book.entries if e.reference == lookup.reference), None)
        if entry and result_of(entry, self.now()).cancelable:
            canceled = entry.but(canceled=True)
            self.ledger.save(book.but(entries=tuple(canceled if e is entry else e for e in book.entries)))
            entry = canceled
        return result_of(entry, self.now()) if entry else None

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
        refunded = entry.but(
            refunds=entry.refunds | {order.number: order.amount_cents},
            refunded_at=entry.refunded_at | {order.number: self.now()},
        )
        self.ledger.save(book.but(entries=tuple(refunded if e is entry else e for e in book.entries)))
        return RefundResult(RefundState.SUCCEEDED, order.amount_cents, reference)

    def history(self, since: datetime, until: datetime) -> Iterator[Recorded]:
        for book in self.ledger.books():
            for entry in book.entries:
                if since <= entry.at < until:
                    result, refunded = result_of(entry, self.now()), sum(entry.refunds.values())
                    yield Recorded(book.payment_id, entry.currency, entry.at, result, refunded)

    def payouts(self, first: date, last: date) -> Iterator[Payout]:
        return self._payouts.payouts(first, last)

    def payout_lines(self, payout: Payout, cursor: str | None) -> PayoutPage | None:
        return self._payouts.payout_lines(payout, cursor)

    @cached_property
    def _payouts(self) -> SandboxPayouts:
        return SandboxPayouts(self.ledger, self.now, result_of)

    def start_setup(self, setup: Setup) -> str | None:
        return None

    def finish_setup(self, setup_id: str, customer_id: str) -> str:
        raise Invalid("setup", "The sandbox gateway has no page of its own.")

    def read_event(self, body: bytes, headers: Mapping[str, str]) -> GatewayEvent | None:
        raise NotFound("route", field="path")
