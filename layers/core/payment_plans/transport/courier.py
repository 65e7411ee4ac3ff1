"""Messages to payers, by SES email or SNS text. Neither takes an idempotency key, so none is sent twice."""

import ssl
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from botocore.exceptions import BotoCoreError, ClientError, HTTPClientError, SSLError
from botocore.parsers import ResponseParserError

from payment_plans.transport import mail_headers
from payment_plans.transport.sender import Reply

SERVICES = ("ses", "sns")
"""Their clients must make one try only."""
_THROTTLED = ("Throttling", "ThrottlingException", "Throttled", "ThrottledException", "KMSThrottling")
_TOO_MANY_REQUESTS, _SERVER_ERROR = 429, 500


class Tags(NamedTuple):
    """SES gives them back with a bounce or a complaint."""

    merchant: str
    delivery: str
    replay: int


@dataclass(frozen=True)
class Email:
    sender: str
    to: str
    subject: str
    body: str
    topic: str | None = None
    html: str | None = None
    sender_name: str | None = None
    reply_to: str | None = None
    tags: Tags | None = None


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
    configuration_set: str = ""

    def send(self, merchant_id: str, message: Email | Text) -> Reply:
        try:
            if isinstance(message, Email):
                self._email(message)
            else:
                self._text(message)
        except ClientError as error:
            return _answered(error)
        except (BotoCoreError, ResponseParserError) as error:
            if _may_have_left(error):
                return _may_have_gone(type(error).__name__)
            return Reply(error=f"AWS could not be reached ({type(error).__name__}).")
        return Reply(status=200)

    def _email(self, email: Email) -> None:
        parts = {"Text": email.body} | ({"Html": email.html} if email.html else {})
        tags = email.tags._asdict() if email.tags else {}
        optional = {
            "ReplyToAddresses": email.reply_to and [mail_headers.address(email.reply_to)],
            "ConfigurationSetName": self.configuration_set,
            "Tags": [{"Name": name, "Value": str(value)} for name, value in tags.items()],
        }
        self.client("ses").send_email(
            Source=mail_headers.mailbox(email.sender_name, email.sender),
            Destination={"ToAddresses": [mail_headers.address(email.to)]},
            Message={
                "Subject": {"Data": mail_headers.subject(email.subject), "Charset": "UTF-8"},
                "Body": {kind: {"Data": text, "Charset": "UTF-8"} for kind, text in parts.items()},
            },
            **{name: value for name, value in optional.items() if value},
        )

    def _text(self, text: Text) -> None:
        kind = {"DataType": "String", "StringValue": "Transactional"}
        self.client("sns").publish(
            PhoneNumber=text.to, Message=text.body, MessageAttributes={"AWS.SNS.SMS.SMSType": kind}
        )


def _answered(error: ClientError) -> Reply:
    """Only by its code: the message may quote the payer's address."""
    status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
    code = error.response.get("Error", {}).get("Code") or str(status)
    if code in _THROTTLED or status == _TOO_MANY_REQUESTS:
        return Reply(error=f"AWS put the message off ({code}).")
    if status >= _SERVER_ERROR:
        return _may_have_gone(code)
    return Reply(error=f"AWS refused the message ({code}).", refused=True)


def _may_have_left(error: Exception) -> bool:
    if isinstance(error, SSLError):  # It wraps urllib3's, which wraps the cause.
        causes = getattr(error.kwargs.get("error"), "args", ())
        return not any(isinstance(cause, ssl.SSLCertVerificationError) for cause in causes)
    return isinstance(error, HTTPClientError | ResponseParserError)


def _may_have_gone(code: str) -> Reply:
    error = f"It may have been sent: AWS gave no clear answer ({code}). Replay it if it did not arrive."
    return Reply(error=error, final=True)
