"""Reading the journal, and a payer's balance."""

from datetime import date, time
from itertools import takewhile

from payment_plans.domain import time_zones
from payment_plans.domain.accounts.account import Account
from payment_plans.domain.accounts.journal import JournalEntry, first_id_at
from payment_plans.domain.agreements.payer import ALL_JOURNALED
from payment_plans.domain.errors import NotReady
from payment_plans.domain.ids import bare
from payment_plans.domain.scheduling.calendar import DAY
from payment_plans.forms.queries import JournalQuery
from payment_plans.services import lists
from payment_plans.services.books import backfill
from payment_plans.services.payers import consents
from payment_plans.services.session import Session
from payment_plans.store import listing
from payment_plans.store.layout import Index

BACKFILL_SECONDS = 3


def ensure_complete(session: Session) -> bool:
    """A small book from before the journal gets it at once. False while a larger one's is being worked on."""
    if backfill.is_complete(session):
        return True
    first = session.begin().find(*backfill.BACKFILL) is None
    backfill.start(session)
    return first and backfill.work(session, BACKFILL_SECONDS).complete


def all_entries(session: Session, query: JournalQuery) -> lists.Page[JournalEntry]:
    require(ensure_complete(session))
    return entries(session, query)


def require(complete: bool) -> None:
    """A program would take a part of the journal for the whole, so it gets none until it is complete."""
    if not complete:
        raise NotReady("Payments from before the journal are still being added to it; try again shortly.")


def entries(session: Session, query: JournalQuery) -> lists.Page[JournalEntry]:
    table, merchant_id, zone = session.app.table, session.merchant_id, session.merchant.time_zone
    query.check_period()

    def first_id_on(day: date) -> str:
        return first_id_at(time_zones.instant_of(day, time(0), zone))

    ends = [first_id_on(query.to + DAY)] if query.to else []
    ends += [lists.cursor(session, JournalEntry, query.starting_after).id] if query.starting_after else []
    before, size = min(ends, default=None), query.limit + 1
    if one := query.customer_id or query.payment_plan_id:
        index = Index.CUSTOMER if query.customer_id else Index.PLAN
        found = listing.listed(
            table, merchant_id, JournalEntry, index, one, before=before and bare(before), page_size=size
        )
    else:
        found = listing.children(table, merchant_id, JournalEntry, "", before=before, page_size=size)
    start = first_id_on(query.from_) if query.from_ else ""
    in_range = takewhile(lambda entry: entry.id >= start, found)
    return lists.page(in_range, query, lambda entry: query.payment_plan_id in (None, entry.payer_key.plan_id))


def account_of(session: Session, plan_id: str, consent_id: str | None) -> Account:
    """With all its payments counted."""
    account = session.read(lambda tx: consents.open_payer(tx, plan_id, consent_id))
    if account.payer.journaled_through == ALL_JOURNALED:
        return account
    backfill.of_customer(session, account.customer.id)
    return session.read(lambda tx: consents.open_payer(tx, plan_id, consent_id))
