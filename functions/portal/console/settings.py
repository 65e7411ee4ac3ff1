"""The merchant's defaults."""

from payment_plans.forms.merchants import SettingsForm
from payment_plans.services.access import merchants
from payment_plans.views.settings import settings_view
from payment_plans.web import Reply
from portal.console.fields import Field, Input
from portal.console.sheets import Section, Sheet
from portal.console.visit import ConsoleVisit
from portal.routing import Routes

routes = Routes()
_MINOR = "In each currency's minor unit, such as cents."
_SECTIONS = (
    Section(
        [Field("name", "Business name", hint="Payers see this on their pages and notices.", required=True)]
    ),
    Section(
        (
            Field("email_notices", "By email, to payers who have an address", Input.TICK, whole=True),
            Field("text_notices", "By text, to payers who have a phone number", Input.TICK, whole=True),
            Field("notice_sender", "Send email from", Input.EMAIL, "An address that is verified in SES."),
        ),
        "Notices to payers",
    ),
    Section(
        (
            Field("time_zone", "Time zone", hint="Also that of the times shown here.", required=True),
            Field("charge_time", "Charge time", Input.TIME, required=True),
        ),
        "Defaults for new plans",
    ),
    Section(
        (
            Field("min_amount_cents", "Smallest payment", Input.NUMBER, f"{_MINOR} The gateway's, if empty."),
            Field("max_amount_cents", "Largest payment", Input.NUMBER, _MINOR, required=True),
        ),
        "Amount limits",
    ),
)


@routes.get("/settings", "settings:read")
@routes.post("/settings", "settings:write")
def settings(visit: ConsoleVisit) -> Reply:
    session = visit.session
    merchant = session.merchant
    values = settings_view((merchant, 0), session.viewpoint).model_dump(mode="json")
    values["min_amount_cents"] = merchant.min_amount_cents
    button = "Save settings" if visit.key.allows("settings:write") else ""
    return Sheet("Settings", button, "", sections=_SECTIONS, values=values, edits=True).serve(
        visit, SettingsForm, lambda form: merchants.update_settings(session, form), "/settings?done=saved"
    )
