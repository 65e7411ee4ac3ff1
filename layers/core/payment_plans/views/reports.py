"""Reports, with their sums gathered as each type shows them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from datetime import date, datetime

from pydantic import Field

from payment_plans.domain.reports import activity, arrears, forecast, payouts
from payment_plans.domain.reports.report import Group, Report, ReportState, ReportType, Sum
from payment_plans.views.base import ObjectView, View, Viewpoint, header


class ActivityTotals(View):
    currency: str
    collected_cents: int
    paid_outside_cents: int = Field(
        description="Less what was reversed in the period, so it can be negative."
    )
    refunded_cents: int
    returned_cents: int
    reinstated_cents: int = Field(description="Disputes that were won, and refunds that failed after all.")
    written_off_cents: int = Field(description="Less what was reversed in the period, so it can be negative.")
    net_cents: int = Field(description="Collected, paid outside and reinstated, less refunded and returned.")


class ArrearsTotals(View):
    currency: str
    days_0_30_cents: int
    days_31_60_cents: int
    days_61_90_cents: int
    days_over_90_cents: int
    retrying_cents: int = Field(description="On top of them: declined payments that have a retry booked.")


class ForecastTotals(View):
    currency: str
    month: str = Field(examples=["2027-03"])
    amount_cents: int = Field(description="Every payer's schedule, summed.")
    needs_payer_cents: int = Field(
        description="The part of it that will wait for an approval or an instrument."
    )
    open_cents: int = Field(description="On top of it: payments that exist, and have an attempt booked.")


class PayoutFigures(View):
    currency: str
    amount_cents: int = Field(description="Matched and unmatched, less fees.")
    matched_cents: int = Field(description="Our charges, less our refunds and returns.")
    unmatched_cents: int
    fee_cents: int = Field(description="The gateway's.")


class PayoutTotals(PayoutFigures):
    pending_cents: int = Field(description="The part of the amount that has yet to arrive.")
    failed_cents: int = Field(description="The part of the amount whose payout failed.")


class PayoutView(PayoutFigures):
    reference: str
    arrives_on: date
    state: str = Field(description="`pending`, `paid` or `failed`.")


Totals = ActivityTotals | ArrearsTotals | ForecastTotals | PayoutTotals


class ReportView(ObjectView):
    type: ReportType
    state: ReportState
    failure: str | None = Field(description="Why it failed.")
    from_: date | None = Field(alias="from")
    to: date | None
    months: int | None
    time_zone: str
    progress_percent: int | None = Field(description="Null until the book has been counted.")
    row_count: int = Field(description="In its file, so far.")
    totals: list[Totals] = Field(description="Empty until it is ready.")
    payouts: list[PayoutView] | None
    mismatch_count: int | None = Field(description="For payouts: the rows that do not match.")
    ready_at: datetime | None
    file_expires_at: datetime | None


_TOTALS: dict[ReportType, tuple[type[Totals], tuple[str, ...]]] = {
    ReportType.ACTIVITY: (ActivityTotals, activity.FIGURES),
    ReportType.ARREARS: (ArrearsTotals, arrears.FIGURES),
    ReportType.FORECAST: (ForecastTotals, forecast.FIGURES),
    ReportType.PAYOUTS: (PayoutTotals, payouts.FIGURES),
}


def report_view(report: Report, seen: Viewpoint) -> ReportView:
    dated, of_payouts = report.type is not ReportType.ARREARS, report.type is ReportType.PAYOUTS
    return ReportView(
        **header(report) | {"from": report.first if dated else None},
        type=report.type,
        state=report.state,
        failure=report.failure,
        to=report.last if dated else None,
        months=report.months if report.type is ReportType.FORECAST else None,
        time_zone=report.time_zone,
        progress_percent=report.percent,
        row_count=report.contents.rows,
        totals=_totals(report),
        payouts=[_payout(each) for each in _sums(report)] if of_payouts else None,
        mismatch_count=report.contents.finding_count if of_payouts else None,
        ready_at=report.ready_at,
        file_expires_at=report.file_expires_at,
    )


def file_name(report: Report) -> str:
    days = dict.fromkeys((report.first, report.last))
    return f"{report.type}-{'-to-'.join(map(str, days))}.csv"


def _sums(report: Report) -> tuple[Sum, ...]:
    """A program would take a part for the whole."""
    return report.contents.sums if report.ready_at else ()


def _totals(report: Report) -> list[Totals]:
    view, figures = _TOTALS[report.type]
    by_month = report.type is ReportType.FORECAST
    gathered = _gathered(_sums(report), lambda group: (group.currency, group.period if by_month else ""))
    return [
        view.model_validate({"currency": currency, "month": month} | _in_cents(cents, figures))
        for (currency, month), cents in gathered
    ]


def _payout(of: Sum) -> PayoutView:
    state = next((state for state in ("pending", "failed") if state in of.cents), "paid")
    labels = {"currency": of.group.currency, "reference": of.group.payout, "arrives_on": of.group.period}
    return PayoutView.model_validate(labels | {"state": state} | _in_cents(of.cents, payouts.FIGURES))


def _gathered(
    sums: Iterable[Sum], key: Callable[[Group], tuple[str, str]]
) -> list[tuple[tuple[str, str], Counter[str]]]:
    totals = defaultdict[tuple[str, str], Counter[str]](Counter)
    for each in sums:
        totals[key(each.group)].update(each.cents)
    return sorted(totals.items())


def _in_cents(cents: dict[str, int], figures: Iterable[str]) -> dict[str, object]:
    return {f"{name}_cents": cents.get(name, 0) for name in figures}
