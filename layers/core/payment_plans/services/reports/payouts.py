"""A row for each line of each of the gateway's payouts, oldest first, matched with our payments."""

from collections.abc import Iterator
from datetime import date
from itertools import islice

from payment_plans.domain.accounts.charge import DisputeState, RefundState
from payment_plans.domain.accounts.payment import Payment
from payment_plans.domain.entity import Value
from payment_plans.domain.ids import split_payment_id
from payment_plans.domain.reports.payouts import MOST_PAYOUTS, Mismatch
from payment_plans.domain.reports.report import Finding, Group, Report
from payment_plans.gateways.port import HasPayouts, Payout, PayoutLine, PayoutLineKind, has_payouts
from payment_plans.services.reports import source
from payment_plans.services.reports.source import Impossible, Line, Step
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction
from payment_plans.views.spreadsheet import as_text, text_cell

NO_PAYOUTS = "Your gateway does not report its payouts."
_COLUMNS = ("arrives_on", "payout", "payout_state", "kind", "amount", "gateway_fee", "net", "currency")


class _Place(Value):
    arrives_on: date
    """As it was first listed."""
    payout: str
    page: str | None = None
    """The gateway's cursor. None once the payout is done."""
    net: int = 0
    """Of its lines so far."""


def _steps(session: Session, report: Report) -> Iterator[Step]:
    gateway, cursor = _gateway(session), report.contents.cursor
    after = _Place.model_validate_json(cursor) if cursor else None
    done = {each.group.payout for each in report.contents.sums}  # A pending one's date can move.
    for payout in _payouts(gateway, report):
        if after and after.page and after.payout == payout.reference:
            yield from _of_payout(session, gateway, payout, after)
        elif payout.reference not in done:
            start = _Place(arrives_on=payout.arrives_on, payout=payout.reference)
            yield from _of_payout(session, gateway, payout, start)


def _count(session: Session, report: Report) -> Iterator[int]:
    yield len(_payouts(_gateway(session), report))


def _gateway(session: Session) -> HasPayouts:
    if not has_payouts(gateway := session.gateway):
        raise Impossible(NO_PAYOUTS)
    return gateway


def _payouts(gateway: HasPayouts, report: Report) -> list[Payout]:
    """One that is half done comes first, as the cursor has room for only one."""
    payouts = list(islice(gateway.payouts(report.first, report.last), MOST_PAYOUTS + 1))
    if len(payouts) > MOST_PAYOUTS:
        raise Impossible(f"These days have more than {MOST_PAYOUTS:,} payouts; choose fewer.")
    begun = {each.group.payout for each in report.contents.sums}
    return sorted(payouts, key=lambda each: (each.reference not in begun, each.arrives_on, each.reference))


def _of_payout(session: Session, gateway: HasPayouts, payout: Payout, place: _Place) -> Iterator[Step]:
    group = Group(currency=payout.currency, period=str(place.arrives_on), payout=payout.reference)
    while True:
        page = gateway.payout_lines(payout, place.page)
        found = page.lines if page else []
        tx = _with_payments(session, found)
        lines = [_matched(tx, group, payout, line) for line in found]
        net = place.net + sum(line.amount_cents - line.fee_cents for line in found)
        place = place.but(page=page and page.cursor, net=net)
        if place.page is None:
            break
        yield Step(place.model_dump_json(), [Line(group, {}), *lines], examined=0)
    if left := payout.amount_cents - place.net:
        rest = PayoutLine(payout.reference, PayoutLineKind.OTHER, left)
        lines.append(_line(group, payout, rest, Mismatch.DOES_NOT_ADD_UP if page else Mismatch.NOT_ITEMIZED))
    figures = ("amount",) if payout.state == "paid" else ("amount", payout.state)
    yield Step(place.model_dump_json(), [*lines, Line(group, dict.fromkeys(figures, payout.amount_cents))])


def _with_payments(session: Session, lines: list[PayoutLine]) -> Transaction:
    ids = [line.payment_id for line in lines if line.payment_id]
    tx = source.with_payers(session, (parts[0] for one in ids if (parts := split_payment_id(one))))
    tx.prefetch(*((Payment, one) for one in ids))
    return tx


def _matched(tx: Transaction, group: Group, payout: Payout, line: PayoutLine) -> Line:
    payment = tx.find(Payment, line.payment_id or "")
    if payment is None:
        unknown = Mismatch.UNKNOWN_PAYMENT if line.payment_id else Mismatch.NOT_OURS
        return _line(group, payout, line, None if line.kind is PayoutLineKind.FEE else unknown)
    ours = source.payer_cells(tx, payment.payer_key) | {"payment_intent_id": payment.id}
    return _line(group, payout, line, _mismatch(payment, payout, line), ours)


def _mismatch(payment: Payment, payout: Payout, line: PayoutLine) -> Mismatch | None:
    """A converted amount cannot be compared with ours."""
    if line.kind is PayoutLineKind.FEE:
        return None
    recorded = _recorded(payment, line.kind)
    if not recorded:
        return Mismatch.NOT_RECORDED
    same = payment.currency == payout.currency and line.amount_cents in recorded
    return None if same or line.converted else Mismatch.AMOUNT_DIFFERS


def _recorded(payment: Payment, kind: PayoutLineKind) -> list[int]:
    """The amounts that our books would give a line of this kind."""
    reinstated = [a.amount_cents for a in payment.attempts if a.reinstated and not a.disputes]
    match kind:
        case PayoutLineKind.CHARGE:
            return [attempt.amount_cents for attempt in payment.attempts if attempt.took_money]
        case PayoutLineKind.REFUND:
            return [-refund.amount_cents for refund in payment.refunds if refund.reference]
        case PayoutLineKind.RETURN:
            disputed = (d.amount_cents for d in payment.disputes if d.state is not DisputeState.INQUIRY)
            return [
                -cents
                for cents in (*disputed, *reinstated, *(a.gone_cents for a in payment.attempts))
                if cents
            ]
        case PayoutLineKind.REINSTATEMENT:
            won = (dispute.amount_cents for dispute in payment.disputes if dispute.state is DisputeState.WON)
            failed = (refund.amount_cents for refund in payment.refunds if refund.state is RefundState.FAILED)
            return [*won, *reinstated, *failed]
    return []


def _line(
    group: Group,
    payout: Payout,
    line: PayoutLine,
    mismatch: Mismatch | None,
    ours: dict[str, object] | None = None,
) -> Line:
    net, currency = line.amount_cents - line.fee_cents, payout.currency
    amount = 0 if line.kind is PayoutLineKind.FEE else line.amount_cents
    cells = (ours or {"payment_intent_id": text_cell(line.payment_id)}) | {
        "arrives_on": group.period,
        "payout": text_cell(payout.reference),
        "payout_state": payout.state,
        "kind": line.kind,
        "amount": as_text(amount, currency),
        "gateway_fee": as_text(amount - net, currency),
        "net": as_text(net, currency),
        "currency": currency,
        "mismatch": mismatch,
        "gateway_reference": text_cell(line.reference),
    }
    if mismatch is None:
        return Line(group, {"matched": amount, "fee": amount - net}, cells)
    finding = Finding(
        date=payout.arrives_on,
        currency=currency,
        amount_cents=amount,
        cause=mismatch,
        payment_id=line.payment_id if ours else None,
        reference=line.reference,
    )
    return Line(group, {"unmatched": amount, "fee": amount - net}, cells, finding)


SOURCE = source.Source((*_COLUMNS, "mismatch", "gateway_reference", *source.PAYER_COLUMNS), _steps, _count)
