"""Commands for a deployed stack: a merchant's staff. Once there is an owner, the console does the same."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from payment_plans_cli.commands.options import (
    AsJson,
    OneMerchant,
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
    from payment_plans.domain.merchants.staff import Member
    from payment_plans.services.session import Session

Address = Annotated[str, typer.Argument(metavar="EMAIL", help="The address with which they sign in.")]


def add(
    email: Address,
    name: Annotated[str, typer.Option(help="As timelines will show it.")],
    stack: Stack,
    role: Annotated[str, typer.Option(metavar="owner|staff|viewer")] = "owner",
    merchant: OneMerchant = None,
    region: Region = None,
    profile: Profile = None,
    as_json: AsJson = False,
) -> None:
    """Add a staff member, such as the first owner, and print a link that signs them in."""
    from pydantic import ValidationError

    from payment_plans.forms.staff import MemberForm
    from payment_plans.problems import invalid
    from payment_plans.services.access import staff

    with _session(stack, merchant, region, profile) as session:
        try:
            form = MemberForm.model_validate({"email": email, "name": name, "role": role})
        except ValidationError as error:
            raise invalid({**found, "loc": ("body", *found["loc"])} for found in error.errors()) from None
        _show_invitation(session, staff.add(session, form), as_json)


def invite(
    email: Address,
    stack: Stack,
    merchant: OneMerchant = None,
    region: Region = None,
    profile: Profile = None,
    as_json: AsJson = False,
) -> None:
    """Print a new link that signs a staff member in, for when mail does not reach them."""
    with _session(stack, merchant, region, profile) as session:
        _show_invitation(session, _member(session, email), as_json)


def list_staff(
    stack: Stack,
    merchant: OneMerchant = None,
    region: Region = None,
    profile: Profile = None,
    as_json: AsJson = False,
) -> None:
    """List a merchant's staff."""
    from payment_plans.services.access import staff

    names = ("id", "email", "name", "role", "signed_in_at")
    with _session(stack, merchant, region, profile) as session:
        rows = [{name: getattr(one, name) for name in names} for one in staff.of(session.begin()).members]
    if as_json:
        print_json(rows)
    else:
        print_table(names, (list(row.values()) for row in rows))


def remove(
    email: Address, stack: Stack, merchant: OneMerchant = None, region: Region = None, profile: Profile = None
) -> None:
    """Remove a staff member. They are signed out at once."""
    from payment_plans.services.access import staff

    with _session(stack, merchant, region, profile) as session:
        member = staff.remove(session, _member(session, email).id)
    typer.echo(f"{member.name}, {member.email}, is removed.")


@contextmanager
def _session(
    stack: str, merchant: str | None, region: str | None, profile: str | None
) -> Iterator["Session"]:
    from payment_plans.services.operations import administration

    with connect(stack, region, profile) as found:
        yield administration.session_for(found.app, merchant)


def _member(session: "Session", email: str) -> "Member":
    from payment_plans.services.access import staff

    member = staff.of(session.begin()).at(email.strip())
    return member or fail("No staff member has this address. 'staff list' shows them.")


def _show_invitation(session: "Session", member: "Member", as_json: bool) -> None:
    from payment_plans.services.access import sign_in_links

    link = sign_in_links.copy_invitation(session, member.id)
    if as_json:
        print_json({"id": member.id, "role": member.role, "url": link.url, "expires_at": link.expires_at})
    else:
        until = text_of(link.expires_at)
        typer.echo(f"{link.url}\n\nIt signs {member.name} in as {member.role}, once, until {until}.")
