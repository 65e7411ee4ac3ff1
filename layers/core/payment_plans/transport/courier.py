"""Plain-text messages to payers, by SES email or SNS text."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from botocore.exceptions import BotoCoreError, ClientError

from payment_plans.transport.sender import Reply


@dataclass(frozen=True)
class Email:
    sender: str
    to: str
    subject: str
    body: str
    topic: str | None = None


@dataclass(frozen=True)
class Text:
    to: str
    body: str
    topic: str | None = None


class Courier(Protocol):
    def send(self, merchant_id: str, message: Email | Text) -> Reply: ...


@dataclass(frozen=True)
class AwsCourier:
    client: Callable[[str], Any]

    def send(self, merchant_id: str, message: Email | Text) -> Reply:
        try:
            if isinstance(message, Email):
                self._email(message)
            else:
                self._text(message)
        except ClientError as error:  # Only its code: the message may quote the payer's address.
            return Reply(error=f"AWS refused the message ({error.response.get('Error', {}).get('Code')}).")
        except BotoCoreError as error:
            return Reply(error=f"AWS could not be reached ({type(error).__name__}).")
        return Reply(status=200)

    def _email(self, email: Email) -> None:
        self.client("ses").send_email(
            Source=email.sender,
            Destination={"ToAddresses": [email.to]},
            Message={
                "Subject": {"Data": email.subject, "Charset": "UTF-8"},
                "Body": {"Text": {"Data": email.body, "Charset": "UTF-8"}},
            },
        )

    def _text(self, text: Text) -> None:
        kind = {"DataType": "String", "StringValue": "Transactional"}
        self.client("sns").publish(
            PhoneNumber=text.to, Message=text.body, MessageAttributes={"AWS.SNS.SMS.SMSType": kind}
        )
