"""The requests that a deployed stack makes, answered by moto."""

from moto.ses.models import ses_backends
from moto.sns.models import sns_backends

from payment_plans.transport.courier import AwsCourier, Email, Text
from payment_plans_cli.sandbox import emulator
from payment_plans_cli.sandbox.template import ACCOUNT, REGION

courier = AwsCourier(emulator.client)


def test_an_email_goes_through_ses_as_plain_text():
    emulator.client("ses").verify_email_identity(EmailAddress="verified@example.com")
    reply = courier.send("mer_a", Email("verified@example.com", "payer@example.com", "Héllo", "<b>Body</b>"))
    sent = ses_backends[ACCOUNT][REGION].sent_messages[-1]
    assert reply.status == 200
    assert (sent.destinations["ToAddresses"], sent.subject, sent.body) == (
        ["payer@example.com"],
        "Héllo",
        "<b>Body</b>",
    )


def test_a_text_goes_through_sns():
    assert courier.send("mer_a", Text("+12025550143", "Body")).status == 200
    assert ("+12025550143", "Body") in sns_backends[ACCOUNT][REGION].sms_messages.values()


def test_a_refusal_is_reported_by_its_code_without_any_address():
    reply = courier.send("mer_a", Email("unverified@example.org", "payer@example.com", "Subject", "Body"))
    assert (reply.status, reply.error) == (None, "AWS refused the message (MessageRejected).")
