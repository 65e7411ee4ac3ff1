"""Moves the local sandbox's clock. On a deployed stack these pages do not exist."""

from datetime import datetime, time

from dateutil.relativedelta import relativedelta

from payment_plans.domain import time_zones
from payment_plans.domain.errors import Invalid
from payment_plans.forms.fields import Day, Form
from payment_plans.web import Reply
from portal.console import door
from portal.console.fields import Field, Input
from portal.console.sheets import Section, Sheet
from portal.console.visit import ConsoleVisit
from portal.routing import Routes

routes = Routes()
SCOPE = "settings:write"
FURTHEST = relativedelta(years=5)
_STEPS = {
    "now": relativedelta(),
    "day": relativedelta(days=1),
    "week": relativedelta(weeks=1),
    "month": relativedelta(months=1),
}


class ClockForm(Form):
    to: Day


@routes.post(f"/clock/({'|'.join(_STEPS)})", SCOPE)
def step(visit: ConsoleVisit, size: str) -> Reply:
    """From the time that the page showed, so that a second click moves it no further."""
    advance, now = visit.local().advance_clock, visit.session.app.now()
    shown = datetime.fromtimestamp(min(visit.whole_number("shown"), now.timestamp()), now.tzinfo)
    advance(max(now, shown + _STEPS[size]))
    return visit.go(f"{door.own_page(visit.fields.get('path', ''))}?done=clock")


@routes.form("/clock", SCOPE)
def move(visit: ConsoleVisit) -> Reply:
    advance, now, zone = (
        visit.local().advance_clock,
        visit.session.app.now(),
        visit.session.merchant.time_zone,
    )

    def to_end_of_day(form: ClockForm) -> None:
        instant = time_zones.instant_of(form.to, time(23, 59, 59), zone)
        if not now <= instant <= now + FURTHEST:
            raise Invalid("to", "The clock moves only forward, by at most five years at a time.")
        advance(instant)

    sheet = Sheet(
        "Move the clock",
        "Move the clock",
        back="",
        intro="Everything that falls due on the way is run at its time, for all of the sandbox's merchants.",
        sections=[Section([Field("to", "To the end of", Input.DATE, required=True)])],
        values={"to": time_zones.local_date(now, zone)},
    )
    return sheet.serve(visit, ClockForm, to_end_of_day, "?done=clock")
