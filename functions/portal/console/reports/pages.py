"""The list of reports, the form for each type, a report's page and its file."""

from datetime import date

from payment_plans.domain import time_zones
from payment_plans.domain.ids import split_payment_id
from payment_plans.domain.merchants.staff import Role
from payment_plans.domain.reports.report import Report, ReportType
from payment_plans.domain.scheduling.calendar import DAY
from payment_plans.forms.reports import MOST_MONTHS, ReportForm, ReportQuery
from payment_plans.services.reports import reports
from payment_plans.store.files import MEDIA_TYPE
from payment_plans.views.reports import report_view
from payment_plans.web import Reply
from portal import pages
from portal.console.fields import Field, Input
from portal.console.reports import periods
from portal.console.sheets import Section, Sheet
from portal.console.visit import ConsoleVisit
from portal.routing import Routes

routes = Routes()
READ, WRITE = "reports:read", "reports:write"
ABOUT = {
    ReportType.ACTIVITY: "What was collected, paid some other way, refunded, returned and written off.",
    ReportType.ARREARS: "Who is behind today, by how much and for how long.",
    ReportType.FORECAST: "What your payers' schedules will charge, month by month.",
    ReportType.PAYOUTS: "Each transfer from your gateway to your bank, matched with its payments and fees.",
}
_FIELDS = {
    "from": Field("from", "From", Input.DATE, required=True),
    "to": Field("to", "To", Input.DATE, "This day is included.", required=True),
    "months": Field(
        "months", "Months", Input.NUMBER, f"From 1 to {MOST_MONTHS}, with this one.", required=True
    ),
}


@routes.get("/reports", READ)
def list_reports(visit: ConsoleVisit) -> Reply:
    today = _today(visit)
    month_ago = today.replace(day=1) - DAY
    return visit.page(
        "console/reports/list.html",
        page=reports.every(visit.session, visit.query(ReportQuery)),
        about=ABOUT,
        months={
            label: {"from": last.replace(day=1), "to": last}
            for label, last in (("This month", today), ("Last month", month_ago))
        },
    )


@routes.form(f"/reports/new/({'|'.join(ReportType)})", WRITE, Role.VIEWER)
def create_report(visit: ConsoleVisit, name: str) -> Reply:
    kind, today = ReportType(name), _today(visit)
    return Sheet(
        f"{kind.capitalize()} report",
        "Make report",
        "/reports",
        ABOUT[kind],
        [Section([_FIELDS[one] for one in reports.TAKES[kind]])],
        {"from": today.replace(day=1), "to": today, "months": reports.MONTHS},
        complete=lambda values: values | {"type": kind},
    ).serve(
        visit,
        ReportForm,
        lambda form: reports.create(visit.session, form),
        lambda made: f"/reports/{made.id}",
    )


@routes.get("/reports/(rep_[0-9a-z]+)", READ)
def show_report(visit: ConsoleVisit, report_id: str) -> Reply:
    report = visit.session.get(Report, report_id)
    found = (split_payment_id(finding.payment_id or "") for finding in report.contents.findings)
    payers = [parts and parts[0] for parts in found]
    return visit.page(
        f"console/reports/{report.type}.html",
        report=report,
        view=report_view(report, visit.session.viewpoint),
        charts=periods.charts(report),
        period_name=periods.name_of,
        findings=list(zip(report.contents.findings, payers, strict=True)),
        names=visit.names(one for payer in payers for one in payer or ()),
    )


@routes.get("/reports/(rep_[0-9a-z]+)/file", READ)
def download_report(visit: ConsoleVisit, report_id: str) -> Reply:
    file = reports.download(visit.session, report_id)
    if file.link:
        return pages.redirect(file.link)
    return Reply(200, file.text, MEDIA_TYPE, {"Content-Disposition": file.disposition})


def _today(visit: ConsoleVisit) -> date:
    return time_zones.local_date(visit.session.app.now(), visit.session.merchant.time_zone)
