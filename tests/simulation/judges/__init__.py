"""Each judge reads one merchant's evidence at the end, and yields (rule, detail) for each violation."""

from tests.simulation.judges import authority, dates, events, journal, money

JUDGES = (
    money.charged_once,
    money.keys,
    money.payments_match_the_ledger,
    money.bounds,
    money.setup_fees,
    money.totals,
    money.created_once,
    authority.claims,
    authority.retries,
    dates.foretold,
    dates.on_the_calendar,
    dates.none_late,
    journal.equals_the_ledger,
    journal.equals_the_record,
    journal.commits_with_its_change,
    journal.entries_are_whole,
    journal.never_changes,
    journal.order_and_filters,
    events.all_arrive,
    events.of_payments,
    events.of_plans,
    events.of_overpayments,
    events.of_consents,
)
