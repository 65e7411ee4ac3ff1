"""Takes back what a notice told a payer, when it turns out not to have arrived. See `told.note_told`."""

from datetime import datetime

from payment_plans.domain.agreements.payer import Payer, Reminder, ToldTerms
from payment_plans.domain.entity import EPOCH, earliest


def take_back(
    payer: Payer, sent_at: datetime, reminder: Reminder | None = None, revision: int | None = None
) -> None:
    """What another notice told at another time stands."""
    if reminder and reminder.told_at != sent_at:
        return
    payer.reminders = tuple(each.but(told_at=None) if each is reminder else each for each in payer.reminders)
    about = reminder.revision if reminder else revision
    payer.told = tuple(
        _without(payer, each, sent_at, reminder) if each.revision == about else each for each in payer.told
    )


def _without(payer: Payer, terms: ToldTerms, sent_at: datetime, reminder: Reminder | None) -> ToldTerms:
    if terms.told_at == EPOCH:
        return terms
    otherwise = earliest(*(each.told_at for each in payer.reminders if each.revision == terms.revision))
    return terms.but(
        told_at=otherwise if terms.told_at == sent_at else terms.told_at,
        announced=terms.announced and (reminder is None or otherwise is not None),
    )
