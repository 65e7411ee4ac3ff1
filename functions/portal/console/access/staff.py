"""The merchant's staff: adding them, their roles, their invitations, and removing them."""

from payment_plans.domain.errors import TooManyRequests
from payment_plans.domain.merchants.sign_in import INVITATION_DAYS
from payment_plans.domain.merchants.staff import MANAGE_ACCESS, Member, Role
from payment_plans.forms.merchants import NoFields
from payment_plans.forms.staff import InvitedMemberForm, MemberChange
from payment_plans.services.access import merchants, sign_in_links, staff
from payment_plans.web import Reply
from portal.console.access import shown_once
from portal.console.fields import Field, Input
from portal.console.sheets import Section, Sheet
from portal.console.visit import ConsoleVisit
from portal.routing import Routes
from portal.words import count

routes = Routes()
STAFF = "/settings/staff"
MEMBER = f"{STAFF}/(stf_[0-9a-z]+)"
ROLES: dict[str, str] = {
    Role.VIEWER: "Viewer: Sees customers, plans, payments and reports, and changes nothing.",
    Role.STAFF: "Staff: Sets up plans, takes payments and retries them. "
    "Cannot refund, forgive, erase or change settings.",
    Role.OWNER: "Owner: Can do everything, and manages staff, API keys and webhooks.",
}
_NAME = Field("name", "Name", hint="Timelines show it beside what they do.", required=True)
_ROLE = Field("role", "Role", Input.RADIO, options=ROLES, required=True, whole=True)


@routes.get(STAFF, MANAGE_ACCESS)
def list_staff(visit: ConsoleVisit) -> Reply:
    members = sorted(staff.of(visit.session.begin()).members, key=lambda member: member.name.casefold())
    return visit.page("console/staff.html", members=members, mails=_mails(visit))


@routes.get(MEMBER, MANAGE_ACCESS)
def show_member(visit: ConsoleVisit, member_id: str) -> Reply:
    return _member_page(visit, member_id)


@routes.form(f"{STAFF}/new", MANAGE_ACCESS)
def add_member(visit: ConsoleVisit) -> Reply:
    session = visit.session
    email = Field("email", "Email", Input.EMAIL, "They sign in by a link that is sent here.", required=True)
    send = Field("send", "Email them an invitation", Input.TICK, "Or copy one on the next page.", whole=True)
    first = not staff.of(session.begin()).members
    sheet = Sheet(
        "Add a staff member",
        "Add staff member",
        STAFF,
        sections=[Section([_NAME, email, _ROLE, send])],
        values={"role": Role.OWNER if first else Role.STAFF, "send": _mails(visit)},
    )
    done = "mailed" if visit.fields.get("send") else "created"
    return sheet.serve(
        visit,
        InvitedMemberForm,
        lambda form: (sign_in_links.invite if form.send else staff.add)(session, form),
        then=lambda member: f"{STAFF}/{member.id}?done={done}",
    )


@routes.form(f"{MEMBER}/edit", MANAGE_ACCESS)
def edit_member(visit: ConsoleVisit, member_id: str) -> Reply:
    member, own = _member(visit, member_id), member_id == visit.key.id
    sheet = Sheet(
        f"Edit {member.name}",
        "Save changes",
        f"{STAFF}/{member_id}",
        "Only another owner can change your role."
        if own
        else f"A new role holds at once.{_keys_made(visit, member_id)}",
        [Section([_NAME] if own else [_NAME, _ROLE])],
        dict(member),
        edits=True,
    )
    return sheet.serve(
        visit, MemberChange, lambda f: staff.update(visit.session, member_id, f), f"{sheet.back}?done=saved"
    )


@routes.form(f"{MEMBER}/remove", MANAGE_ACCESS)
def remove_member(visit: ConsoleVisit, member_id: str) -> Reply:
    session = visit.session
    # A post may be a second click, which finds them gone.
    member = staff.of(session.begin()).find(member_id) if visit.posted else _member(visit, member_id)
    intro = "They are signed out at once, and their links stop working. What they did keeps their name."
    intro += _keys_made(visit, member_id)
    title = f"Remove {member.name if member else 'this staff member'}?"
    return Sheet(title, "Remove", f"{STAFF}/{member_id}" if member else STAFF, intro, danger=True).serve(
        visit, NoFields, lambda _: staff.remove(session, member_id), f"{STAFF}?done=removed"
    )


@routes.post(f"{MEMBER}/invitation/(copy|send)", MANAGE_ACCESS)
def invitation(visit: ConsoleVisit, member_id: str, verb: str) -> Reply:
    session, back = visit.session, f"{STAFF}/{member_id}"
    if verb == "copy":
        link = sign_in_links.copy_invitation(session, member_id)
        name = link.member.name
        note = f"It works once, within {INVITATION_DAYS} days. Whoever has it can sign in as {name}, "
        return shown_once.show(
            visit, f"Invitation for {name}", link.url, f"{note}so give it to them alone.", back
        )
    try:
        return visit.change(lambda: sign_in_links.mail_invitation(session, member_id), f"{back}?done=mailed")
    except TooManyRequests as refusal:
        return _member_page(visit, member_id, 429, refusal.detail)


def _member_page(visit: ConsoleVisit, member_id: str, status: int = 200, problem: str = "") -> Reply:
    person = _member(visit, member_id)
    return visit.page(
        "console/member.html",
        status,
        person=person,
        role=ROLES[person.role],
        mails=_mails(visit),
        problem=problem,
    )


def _keys_made(visit: ConsoleVisit, member_id: str) -> str:
    """Programs depend on them, so they outlast their maker's role."""
    valid = (key for key in merchants.keys(visit.session) if not key.revoked_at)
    made = [key.label or key.id for key in valid if key.created_by and key.created_by.id == member_id]
    return (
        f" They made {count(len(made), 'API key')}, which you may want to revoke: {', '.join(made)}."
        * bool(made)
    )


def _member(visit: ConsoleVisit, member_id: str) -> Member:
    return staff.of(visit.session.begin()).get(member_id)


def _mails(visit: ConsoleVisit) -> bool:
    return bool(visit.session.merchant.notice_sender or visit.sandbox)
