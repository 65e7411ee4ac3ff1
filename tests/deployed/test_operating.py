"""The operator commands, as real processes that find the stack through CloudFormation."""

import json

from payment_plans.domain.agreements.payer import Payer
from payment_plans.domain.ids import PayerKey
from payment_plans.store import layout
from tests.deployed.cloud import Deployed
from tests.deployed.remote import RemoteShop


def test_a_missing_stack_is_named_with_its_region(cloud, stack):
    refused = Deployed(cloud, "no-such-stack").command("status", code=1)
    assert "There is no stack named no-such-stack in us-east-1." in refused.stderr


def test_a_key_works_within_its_scopes_until_it_is_revoked(stack, shop):
    made = stack.answer("keys", "create", "--merchant", shop.id, "--scope", "customers:read")
    reader = RemoteShop(stack, made["api_key"])
    assert [reader.request("GET", path).status_code for path in ("/customers", "/events")] == [200, 403]

    stack.command("keys", "revoke", made["key_id"], "--merchant", shop.id)

    assert reader.request("GET", "/customers").status_code == 401
    listed = stack.answer("keys", "list", "--merchant", shop.id)
    assert [key["id"] for key in listed if key["revoked_at"]] == [made["key_id"]]


def test_a_dead_letter_shows_in_the_status_and_is_redriven(cloud, stack, shop):
    plan = shop.plan_due_now()
    key = layout.key_of(shop.id, Payer, PayerKey(plan["id"], plan["customer_id"]).id)
    cloud.client("sqs").send_message(
        QueueUrl=stack.output("PaymentDeadLettersUrl"), MessageBody=json.dumps(key._asdict())
    )
    assert stack.answer("status")["payment_dead_letters"] == 1

    assert "moved back to the payment queue: 1." in stack.command("redrive").stdout

    (payment,) = shop.collected(plan)
    assert (len(payment["attempts"]), stack.answer("status")["payment_dead_letters"]) == (1, 0)
