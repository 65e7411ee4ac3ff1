"""The one-time links with which staff sign in.

Asking for one only notes the request, in the same steps for any address. The webhooks function makes
the link and mails it, under the stack's own address and never one that a request named.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from ipaddress import ip_address, ip_network

from payment_plans.domain.actor import Actor
from payment_plans.domain.errors import Unauthenticated
from payment_plans.domain.merchants.merchant import Merchant
from payment_plans.domain.merchants.sign_in import (
    INVITATION_LASTS,
    MOST_FOR_AN_ADDRESS,
    MOST_FROM_A_NETWORK,
    SignInLink,
    SignInRequests,
)
from payment_plans.domain.merchants.staff import Member, Workplaces
from payment_plans.forms.staff import MemberForm
from payment_plans.services.access import sign_ins, staff
from payment_plans.services.aliases import digest
from payment_plans.services.app import App
from payment_plans.services.session import Session
from payment_plans.store import layout
from payment_plans.store.table import Contended
from payment_plans.store.transaction import Transaction
from payment_plans.transport.queue import Hint

PATH = "/console/sign-in/"
TOPIC = "sign_in"
"""Of its mail."""
SECOND_CLICK = timedelta(seconds=30)


@dataclass(frozen=True)
class Link:
    member: Member
    url: str
    expires_at: datetime


def ask(app: App, email: str, source_ip: str | None, page: str = "") -> None:
    """For anyone at the door. `page` is where the link then leads."""
    address, network = staff.address_hash(email), digest("network", _network(source_ip))

    def note(tx: Transaction) -> None:
        tx.prefetch((SignInRequests, address), (SignInRequests, network), (Workplaces, address))
        _counted(app, tx, network, MOST_FROM_A_NETWORK, "at the request of one network")
        asked = _counted(app, tx, address, MOST_FOR_AN_ADDRESS, "to one address")
        known = tx.find(Workplaces, address, peek=True)
        asked.address, asked.unsent, asked.page = address, known.merchant_ids if known else (), page

    Session(app, layout.STACK).transact(note)
    _hint(app, address)


def invite(session: Session, form: MemberForm) -> Member:
    """Add a member, and mail them their first link."""
    return _invite(session, lambda tx: staff.add_in(session, tx, form))


def mail_invitation(session: Session, member_id: str) -> Member:
    return _invite(session, lambda tx: staff.managed(session, tx).get(member_id))


def copy_invitation(session: Session, member_id: str) -> Link:
    def make(tx: Transaction) -> Link:
        member = staff.managed(session, tx).get(member_id)
        return mint(session, tx, member, INVITATION_LASTS, copied_by=session.actor)

    return session.transact(make)


def mint(
    session: Session,
    tx: Transaction,
    member: Member,
    lasts: timedelta,
    page: str = "",
    copied_by: Actor | None = None,
) -> Link:
    """The token is returned once and kept nowhere."""
    token = sign_ins.new_token(session)
    link = SignInLink(
        id=digest("link", token),
        member_id=member.id,
        sign_ins=member.sign_ins,
        expires_at=session.app.real_now() + lasts,
        copied_by=copied_by,
        page=page,
    )
    return Link(member, f"{session.viewpoint.base_url}{PATH}{token}", tx.add(link).expires_at)


def look(app: App, token: str) -> tuple[Merchant, Member]:
    """Whom it would sign in. It changes nothing, as a mail scanner may be asking."""
    session = sign_ins.session_for(app, token)
    member = _follow(session, session.begin(), token)[1]
    return session.merchant, member


def use(app: App, token: str, cookie: str) -> tuple[str, str]:
    """Answers with the browser's new cookie, and the page to go to.

    A second click loses the answer to the first, so that browser alone may repeat it, briefly.
    """
    session = sign_ins.session_for(app, token)

    def enter(tx: Transaction) -> tuple[str, str]:
        link, member = _follow(session, tx, token, digest(cookie))
        if link.used_from is None:
            link.used_from, link.expires_at = digest(cookie), app.real_now() + SECOND_CLICK
            staff.of(tx).change(member.id, sign_ins=member.sign_ins + 1, signed_in_at=tx.now)
        return sign_ins.admit(session, tx, member_id=member.id), link.page

    return session.transact(enter)


def _invite(session: Session, whom: Callable[[Transaction], Member]) -> Member:
    """Counted apart from what is asked at the door, which a stranger could use up."""

    def requests_for(member: Member) -> str:
        return digest(session.merchant_id, staff.address_hash(member.email))

    def note(tx: Transaction) -> Member:
        member = whom(tx)
        asked = _counted(session.app, tx, requests_for(member), MOST_FOR_AN_ADDRESS, "to one address")
        asked.address, asked.unsent = staff.address_hash(member.email), (session.merchant_id,)
        asked.invitation = True
        return member

    member = session.transact(note)
    _hint(session.app, requests_for(member))
    return member


def _follow(session: Session, tx: Transaction, token: str, browser: str = "") -> tuple[SignInLink, Member]:
    tx.prefetch((SignInLink, digest("link", token)), (Merchant, session.merchant_id), staff.STAFF)
    link = tx.find(SignInLink, digest("link", token))
    member = staff.of(tx).find(link.member_id) if link else None
    if link and member and session.app.real_now() < link.expires_at:
        vouched_for = link.copied_by is None or staff.manages(tx, link.copied_by)
        if vouched_for and (link.sign_ins == member.sign_ins or link.used_from == browser):
            return link, member
    raise Unauthenticated("This link does not work.")


def _counted(app: App, tx: Transaction, whose: str, most: int, words: str) -> SignInRequests:
    asked = tx.find(SignInRequests, whose) or tx.add(SignInRequests(id=whose))
    asked.count(app.real_now(), most, words)
    return asked


def _hint(app: App, requests_id: str) -> None:
    """The row is never due, so a lost hint must be told: the person then asks again."""
    if app.webhook_queue.send([Hint(layout.key_of(layout.STACK, SignInRequests, requests_id))]):
        raise Contended("The queue did not take the request.")


def _network(source_ip: str | None) -> str:
    """One subscriber has a whole /64 of IPv6."""
    try:
        address = ip_address(source_ip or "")
    except ValueError:
        return ""
    return str(ip_network((address, 64), strict=False) if address.version == 6 else address)
