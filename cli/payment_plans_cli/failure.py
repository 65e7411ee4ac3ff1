"""How a command stops when it cannot go on."""

from typing import NoReturn

import typer

CREDENTIAL_VARIABLES = {"api_key": "STRIPE_API_KEY", "webhook_secret": "STRIPE_WEBHOOK_SECRET"}
TYPED_AS = {
    **{field: f"--{field}" for field in ("merchant", "gateway", "label", "to", "table")},
    "scopes": "--scope",
    **CREDENTIAL_VARIABLES,
}
"""What an operator types for each field that a use case can refuse."""


def fail(message: str) -> NoReturn:
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(1)
