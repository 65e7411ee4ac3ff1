"""A report's sums as bars, with one for each period, whether or not money moved in it."""

from collections.abc import Iterator
from datetime import date

from dateutil.relativedelta import relativedelta

from payment_plans.domain.reports import activity
from payment_plans.domain.reports.report import Report, ReportType
from portal import words
from portal.charts import Bar, Chart, bar_chart

# By the length of a period's key.
_UNITS = {10: "day", 7: "month", 4: "year"}


def charts(report: Report) -> dict[str, Chart]:
    """By currency."""
    currencies = {each.group.currency for each in report.contents.sums}
    charted = report.type in (ReportType.ACTIVITY, ReportType.FORECAST)
    return {one: _chart(report, one) for one in currencies if charted}


def name_of(period: str) -> str:
    start = _start(period)
    return {"day": words.day(start), "month": f"{start:%b %Y}", "year": period}[_UNITS[len(period)]]


def _chart(report: Report, currency: str) -> Chart:
    sums = {each.group.period: each.cents for each in report.contents.sums if each.group.currency == currency}
    if report.type is ReportType.FORECAST:
        title, figure, ends = "Scheduled", "amount", [f"{day:%Y-%m}" for day in (report.first, report.last)]
    else:
        title, figure = "Net received", "net"
        ends = [activity.period_of(day, report.first, report.last) for day in (report.first, report.last)]
    unit = _UNITS[len(ends[0])]
    periods = _from_to(min(sums), max(sums)) if unit == "year" else _from_to(*ends)
    bars = [Bar(name_of(one), _label(one), sums.get(one, {}).get(figure, 0)) for one in periods]
    return bar_chart(f"{title} by {unit}", currency, bars)


def _from_to(first: str, last: str) -> Iterator[str]:
    period = first
    while period <= last:
        yield period
        step = {10: relativedelta(days=1), 7: relativedelta(months=1), 4: relativedelta(years=1)}[len(period)]
        period = (_start(period) + step).isoformat()[: len(period)]


def _start(period: str) -> date:
    return date.fromisoformat(f"{period}-01-01"[:10])


def _label(period: str) -> str:
    start = _start(period)
    return {10: f"{start:%b} {start.day}", 7: f"{start:%b} \N{RIGHT SINGLE QUOTATION MARK}{start:%y}"}.get(
        len(period), period
    )
