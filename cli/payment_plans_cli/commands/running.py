"""Commands for a deployed stack: seeing how billing stands, holding it, and redriving it."""

from typing import TYPE_CHECKING, Annotated

import typer

from payment_plans_cli.commands.options import (
    AnyMerchant,
    AsJson,
    Profile,
    Region,
    Stack,
    connect,
    print_json,
    print_table,
    text_of,
)
from payment_plans_cli.failure import fail

if TYPE_CHECKING:
    from payment_plans.services.operations.status import MerchantStatus

IDS_SHOWN = 10


def status(
    stack: Stack,
    merchant: AnyMerchant = None,
    region: Region = None,
    profile: Profile = None,
    as_json: AsJson = False,
) -> None:
    """Show the hold, overdue work, unknown outcomes and dead letters."""
    from payment_plans.services.operations import administration
    from payment_plans.services.operations.status import of_merchant
    from payment_plans.store.backups import protection

    with connect(stack, region, profile) as found:
        app, protected = found.app, protection(found.app.table)
        facts = {
            "mode": app.mode,
            "url": found.url,
            "hold": app.parameters.hold(),
            "table": app.table.name,
            "point_in_time_recovery": protected.point_in_time_recovery,
            "time_to_live": protected.time_to_live,
            "payments_queued": app.payment_queue.waiting(),
            "webhooks_queued": app.webhook_queue.waiting(),
            "payment_dead_letters": found.payment_dead_letters.waiting(),
            "webhook_dead_letters": found.webhook_dead_letters.waiting(),
        }
        merchants = app.map(of_merchant, administration.sessions(app, merchant))
    if as_json:
        print_json(facts | {"merchants": merchants})
        return
    for name, value in facts.items():
        shown = ("on" if value else "OFF") if isinstance(value, bool) else "none" if value is None else value
        typer.echo(f"{name.replace('_', ' '):24}{text_of(shown)}")
    typer.echo()
    _print_merchants(merchants)


def hold(
    reason: Annotated[str, typer.Argument(help="Shown by 'status'.")],
    stack: Stack,
    region: Region = None,
    profile: Profile = None,
) -> None:
    """Stop all charging, for every merchant. The API and webhooks go on."""
    from payment_plans.services.operations import administration

    with connect(stack, region, profile) as found:
        note = administration.hold(found.app, reason)
    typer.echo(f"Billing is held: {note}\nWork already begun may finish; allow it two minutes.")


def release(stack: Stack, region: Region = None, profile: Profile = None) -> None:
    """Lift the hold. What fell due meanwhile is charged, once."""
    from payment_plans.services.operations import administration

    with connect(stack, region, profile) as found:
        note = administration.release(found.app)
    typer.echo(f"Billing is released. It was held: {text_of(note)}" if note else "Billing was not held.")


def redrive(stack: Stack, region: Region = None, profile: Profile = None) -> None:
    """Move the payment queue's dead letters back to it. This cannot charge anyone twice."""
    from payment_plans.services.operations import dead_letter_redrive

    with connect(stack, region, profile) as found:
        done = dead_letter_redrive.redrive(found.app, found.payment_dead_letters)
    typer.echo(f"Dead letters moved back to the payment queue: {done.moved}.")
    for body in done.discarded:
        typer.echo(f"Discarded, as it names no row: {text_of(body[:200])}")
    if done.unsent:
        fail(f"The payment queue refused {done.unsent}, which are still dead letters. Run this again.")


def _print_merchants(merchants: list["MerchantStatus"]) -> None:
    from payment_plans.services.operations.status import MOST_COUNTED
    from payment_plans.store.layout import Lane

    def capped(count: int) -> str:
        return f"{count}{'+' if count >= MOST_COUNTED else ''}"

    lanes = [f"overdue {lane}" for lane in Lane]
    print_table(
        ("merchant", "name", *lanes, "oldest due", "unknown outcomes", "failed deliveries"),
        (
            (
                each.id,
                each.name,
                *(capped(each.overdue[lane].count) for lane in Lane),
                min((late.oldest for late in each.overdue.values() if late.oldest), default=None),
                capped(len(each.unknown_outcomes)),
                capped(each.failed_deliveries),
            )
            for each in merchants
        ),
    )
    for each in merchants:
        for payment_id in each.unknown_outcomes[:IDS_SHOWN]:
            typer.echo(f"Unknown outcome: {each.id} {payment_id}")
