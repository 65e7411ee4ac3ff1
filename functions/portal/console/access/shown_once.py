"""A form whose answer holds a secret. It is shown in that answer, so no address or record holds it."""

from collections.abc import Callable

from payment_plans.web import Reply
from portal.console.sheets import Sheet
from portal.console.visit import ConsoleVisit, F


def serve(
    visit: ConsoleVisit, sheet: Sheet, form: type[F], make: Callable[[F], str], title: str, note: str
) -> Reply:
    """A form that is sent again makes nothing, and shows nothing."""
    made: list[str] = []
    reply = sheet.serve(visit, form, lambda filled: made.append(make(filled)), f"{sheet.back}?done=shown")
    return show(visit, title, made[0], note, sheet.back) if made else reply


def show(visit: ConsoleVisit, title: str, secret: str, note: str, back: str) -> Reply:
    return visit.page("console/secret.html", title=title, secret=secret, note=note, back=back)
