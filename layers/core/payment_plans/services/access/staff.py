"""Adding, changing and removing a merchant's staff."""

from payment_plans.domain.actor import Actor, ActorType
from payment_plans.domain.errors import Conflict, Forbidden
from payment_plans.domain.merchants.merchant import ApiKey
from payment_plans.domain.merchants.staff import MANAGE_ACCESS, Member, Staff, Workplaces
from payment_plans.forms.staff import MemberChange, MemberForm
from payment_plans.services.aliases import digest
from payment_plans.services.session import Session
from payment_plans.store.transaction import Transaction

STAFF = (Staff, "all")


def address_hash(email: str) -> str:
    return digest("staff", email.lower())


def of(tx: Transaction, *, peek: bool = False) -> Staff:
    """To read. Until someone is added there is no row."""
    return tx.find(*STAFF, peek=peek) or Staff(id=STAFF[1])


def add(session: Session, form: MemberForm) -> Member:
    return session.transact(lambda tx: add_in(session, tx, form))


def add_in(session: Session, tx: Transaction, form: MemberForm) -> Member:
    member = Member(
        id=session.app.new_id("stf"), email=form.email, name=form.name, role=form.role, created_at=tx.now
    )
    managed(session, tx).add(member)
    _workplaces(tx, member).join(session.merchant_id)
    return member


def update(session: Session, member_id: str, form: MemberChange) -> Member:
    def change(tx: Transaction) -> Member:
        staff = managed(session, tx)
        if member_id == session.actor.id and form.role not in (None, staff.get(member_id).role):
            raise Conflict("You cannot change your own role. Ask another owner.", field="role")
        return staff.change(member_id, **form.given())

    return session.transact(change)


def remove(session: Session, member_id: str) -> Member:
    """Their sign-ins and links name their id, which is never used again."""

    def leave(tx: Transaction) -> Member:
        if member_id == session.actor.id:
            raise Conflict("You cannot remove yourself. Ask another owner.", field="")
        member = managed(session, tx).remove(member_id)
        _workplaces(tx, member).leave(session.merchant_id)
        return member

    return session.transact(leave)


def managed(session: Session, tx: Transaction) -> Staff:
    """The commit checks who is asking, so of two owners who remove each other at once, one stays."""
    if not manages(tx, session.actor):
        raise Forbidden("Only an owner can manage staff.")
    return tx.find(*STAFF) or tx.add(Staff(id=STAFF[1]))


def manages(tx: Transaction, actor: Actor) -> bool:
    """An operator's command runs as the engine."""
    match actor.type:
        case ActorType.STAFF:
            member = of(tx).find(actor.id)
            return member is not None and member.allows(MANAGE_ACCESS)
        case ActorType.KEY:
            key = tx.find(ApiKey, actor.id or "")
            return key is not None and not key.revoked_at and key.allows(MANAGE_ACCESS)
    return actor.type is ActorType.ENGINE


def _workplaces(tx: Transaction, member: Member) -> Workplaces:
    address = address_hash(member.email)
    return tx.find(Workplaces, address) or tx.add(Workplaces(id=address))
