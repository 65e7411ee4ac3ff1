"""A refusal names what the operator typed, not the field behind it."""

import pytest

pytestmark = pytest.mark.moto


@pytest.mark.parametrize(
    ("words", "start"),
    [
        (("keys", "list", "--merchant", "mer_x"), "--merchant: This stack has no such merchant."),
        (("keys", "create", "--scope", "customer:read"), "--scope: customer:read is not one of:"),
        (("keys", "create", "--label", " "), "--label: Must be 1 to 200 printable characters."),
        (("restore", "--to", "2027-01-02T00:00:00Z"), "--to: Must be in the past."),
        (("reconcile", "--from", "2026-12-02", "--to", "2026-12-01"), "--to: Must be on or after the first"),
        (("reconcile", "--from", "2027-01-02"), "--from is after today, which is 2027-01-01 in UTC."),
        (("hold", " "), "reason: Must be 1 to 200 printable characters."),
    ],
)
def test_a_refusal_names_the_option(operator, words, start):
    operator.run("hold", "Restoring")
    assert operator.refused(*words).startswith(f"Error: {start}")


@pytest.mark.parametrize("variable", ["STRIPE_API_KEY", "STRIPE_WEBHOOK_SECRET"])
def test_a_refused_credential_names_its_variable(on_stripe, variable):
    refused = on_stripe.refused("merchants", "set-credentials", **{variable: "mistyped"})
    assert refused.startswith(f"Error: {variable}: ")
