"""How a command stops when it cannot go on."""

from typing import NoReturn

import typer

from payment_plans.gateways.catalogue import VENDORS

CREDENTIAL_VARIABLES = next(iter(VENDORS.values())).variables
"""Those of the first gateway. Each has its own."""
TYPED_AS = {
    **{field: f"--{field}" for field in ("merchant", "gateway", "label", "role", "to", "table")},
    "scopes": "--scope",
}
"""What an operator types for each field that a use case can refuse."""


def fail(message: str) -> NoReturn:
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(1)
