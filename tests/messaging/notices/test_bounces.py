import json

import pytest

from payment_plans.domain.agreements import schemes
from payment_plans.services.messaging import bounces
from payment_plans.transport.courier import Email
from payment_plans.transport.sender import Reply
from payment_plans_cli.sandbox import mailbox_simulator
from tests.messaging.notices.test_notices import EMAIL, invite, notices, plan_for, turn_on
from tests.support.shop import path_of

BOUNCES, COMPLAINS = "bounce@simulator.amazonses.com", "complaint+anna@simulator.amazonses.com"
PERMANENT, COMPLAINT = mailbox_simulator.OUTCOMES["bounce"], mailbox_simulator.OUTCOMES["complaint"]
TRANSIENT = {"eventType": "Bounce", "bounce": {"bounceType": "Transient", "bounceSubType": "MailboxFull"}}
SUPPRESSED = {"eventType": "Complaint", "complaint": {"complaintSubType": "OnAccountSuppressionList"}}
NOT_SPAM = {"eventType": "Complaint", "complaint": {"complaintFeedbackType": "not-spam"}}
REJECTED = {"eventType": "Reject", "reject": {"reason": "Bad content"}}


class Ses:
    """Takes every message, and reports on one when told to."""

    def __init__(self, open_shop):
        self.sent, self.at_once = [], None
        self.shop = open_shop(courier=self)

    def send(self, merchant_id, message):
        self.sent.append(message)
        if self.at_once:
            assert self.hand("WebhooksFunction", self.body(message, self.at_once)) == []
        return Reply(status=200)

    def body(self, email, outcome):
        return mailbox_simulator.report(email, outcome, self.shop.stack.clock.now())

    def hand(self, function, body):
        event = {"Records": [{"messageId": "1", "body": body}]}
        return self.shop.stack.functions[function].invoke(event)["batchItemFailures"]

    def report(self, email, *outcomes):
        for outcome in outcomes:
            self.shop.stack.report_mail(self.body(email, outcome))
            self.shop.run()


@pytest.fixture
def ses(open_shop):
    opened = Ses(open_shop)
    turn_on(opened.shop, enforce_notice=True)
    return opened


def invited(shop, **contact):
    consent = invite(shop, **{"email": EMAIL} | contact)
    shop.run()
    return {"id": consent["customer_id"]}, shop.every("/webhook_deliveries")[-1]


def raised(shop):
    plan = plan_for(shop)
    shop.advance_to("2027-01-11")
    shop.put(path_of(plan), recurring_amount_cents=9000)
    shop.run()
    return plan


def amounts(shop, plan, by="2027-02-11"):
    shop.advance_to(by)
    return [cents for _, cents in shop.charged(plan)]


def given_up(logs):
    return [record for record in logs.records if record.msg == "Delivery given up"]


@pytest.mark.parametrize(
    ("address", "problem", "reason"), [(BOUNCES, "bounced", "bounced"), (COMPLAINS, "complained", "spam")]
)
def test_a_bounce_or_a_complaint_fails_the_delivery_and_marks_the_address(
    shop, logs, address, problem, reason
):
    turn_on(shop)
    customer, delivery = invited(shop, email=address)
    assert (delivery["state"], shop.fresh(customer)["email_problem"]) == ("failed", problem)
    assert reason in delivery["attempts"][-1]["error"]
    [line] = given_up(logs)
    assert "amazonses" not in str(vars(line))


def test_after_a_bounce_notices_go_by_text(shop):
    turn_on(shop, text_notices=True)
    _, delivery = invited(shop, email=BOUNCES, phone="+12025550143")
    shop.act(delivery, "replay")
    shop.advance_to("2027-01-01")
    assert [notice["channel"] for notice in notices(shop)] == ["email", "text"]
    assert shop.fresh(delivery)["state"] == "succeeded"


def test_a_replay_fails_until_the_address_changes(shop):
    turn_on(shop)
    customer, delivery = invited(shop, email=BOUNCES)
    assert shop.put(path_of(customer), email=BOUNCES, name="Anna")["email_problem"] == "bounced"
    shop.act(delivery, "replay")
    shop.run()
    assert (shop.fresh(delivery)["state"], len(notices(shop))) == ("failed", 1)
    assert shop.put(path_of(customer), email=EMAIL)["email_problem"] is None
    shop.act(delivery, "replay")
    shop.run()
    assert (shop.fresh(delivery)["state"], notices(shop)[-1]["to"]) == ("succeeded", EMAIL)


@pytest.mark.parametrize(
    ("outcomes", "state", "problem"),
    [
        ([TRANSIENT], "failed", None),
        ([REJECTED], "failed", None),
        ([SUPPRESSED], "failed", "complained"),
        ([NOT_SPAM], "succeeded", None),
        ([TRANSIENT, PERMANENT, TRANSIENT, PERMANENT], "failed", "bounced"),
        ([PERMANENT, PERMANENT, TRANSIENT], "failed", "bounced"),
    ],
)
def test_each_report_counts_once_in_any_order(ses, logs, outcomes, state, problem):
    customer, delivery = invited(ses.shop)
    ses.report(ses.sent[0], *outcomes)
    delivery = ses.shop.fresh(delivery)
    assert (delivery["state"], ses.shop.fresh(customer)["email_problem"]) == (state, problem)
    assert len(given_up(logs)) == (state == "failed")
    assert len(delivery["attempts"]) <= 3


def test_a_late_bounce_touches_neither_a_new_address_nor_the_replay_to_it(ses):
    shop = ses.shop
    customer, delivery = invited(shop)
    shop.put(path_of(customer), email="new@example.com")
    shop.act(delivery, "replay")
    shop.run()
    ses.report(ses.sent[0], PERMANENT)
    delivery = shop.fresh(delivery)
    assert (delivery["state"], delivery["attempts"][-1]["status_code"]) == ("succeeded", 200)
    assert shop.fresh(customer)["email_problem"] is None


def test_a_rise_whose_notice_bounced_is_never_charged(ses):
    plan = raised(ses.shop)
    ses.report(ses.sent[0], PERMANENT)
    assert amounts(ses.shop, plan, by="2027-04-11") == [1000] * 4
    assert len(ses.sent) == 1


@pytest.mark.parametrize("order", [1, -1])
def test_bounces_that_come_the_day_before_still_keep_the_old_amount(ses, order):
    plan = raised(ses.shop)
    ses.shop.advance_to("2027-02-09")
    assert [email.topic for email in ses.sent] == ["terms_changed", "upcoming"]
    for email in ses.sent[::order]:
        ses.report(email, TRANSIENT)
    assert amounts(ses.shop, plan, by="2027-03-11") == [1000, 1000, 9000]


@pytest.mark.parametrize("lost", [0, 1])
def test_a_rise_stands_if_another_notice_of_it_arrived_in_time(ses, lost):
    plan = raised(ses.shop)
    ses.shop.advance_to("2027-02-05")
    ses.report(ses.sent[lost], TRANSIENT)
    assert amounts(ses.shop, plan) == [1000, 9000]


def test_a_payer_who_complained_of_a_notice_was_told_by_it(ses):
    plan = raised(ses.shop)
    ses.report(ses.sent[0], COMPLAINT)
    assert amounts(ses.shop, plan) == [1000, 9000]


def test_a_bounce_that_overtakes_the_record_of_its_sending_still_counts(ses, logs):
    ses.at_once = PERMANENT
    plan = raised(ses.shop)
    [delivery] = ses.shop.every("/webhook_deliveries")
    assert (delivery["state"], len(given_up(logs))) == ("failed", 1)
    assert "bounced" in delivery["attempts"][-1]["error"]
    assert amounts(ses.shop, plan) == [1000, 1000]


def test_a_replay_that_arrives_starts_the_period_whenever_the_first_bounce_comes(ses):
    shop, plan = ses.shop, raised(ses.shop)
    shop.advance_to("2027-01-12")
    shop.act(shop.every("/webhook_deliveries")[0], "replay")
    shop.run()
    ses.report(ses.sent[0], PERMANENT)
    assert amounts(shop, plan) == [1000, 9000]


@pytest.mark.parametrize(("outcomes", "charged"), [([], [1000]), ([PERMANENT], [])])
def test_a_first_bank_debit_goes_on_waiting_if_its_notices_bounce(ses, monkeypatch, outcomes, charged):
    monkeypatch.setattr(schemes, "ACH", schemes.BANK_DEBITS["GBP"])  # The sandbox's banks are all in the US.
    plan = plan_for(ses.shop, "tok_bank_ok", currency="GBP", start_date="2027-01-04")
    ses.shop.advance_to("2027-01-05")
    for email in list(ses.sent):
        ses.report(email, *outcomes)
    assert amounts(ses.shop, plan, by="2027-02-01") == charged


@pytest.mark.parametrize(
    "message",
    ["Successfully validated SNS topic for Amazon SES event publishing.", "[]", json.dumps(PERMANENT)],
)
def test_a_message_that_reports_on_no_notice_is_dropped(ses, message):
    assert ses.hand("WebhooksFunction", json.dumps({"Type": "Notification", "Message": message})) == []


def test_a_report_reaches_only_the_merchant_that_it_names(ses):
    _, delivery = invited(ses.shop)
    tags = ses.sent[0].tags._replace(merchant=ses.shop.neighbour().get("/settings")["id"])
    ses.report(Email("gym@example.com", EMAIL, "", "", tags=tags), PERMANENT)
    assert ses.shop.fresh(delivery)["state"] == "succeeded"


def test_a_report_that_cannot_be_stored_stays_on_either_queue(ses, logs, monkeypatch):
    logs.errors_expected = True
    _, delivery = invited(ses.shop)
    body = ses.body(ses.sent[0], PERMANENT)
    with monkeypatch.context() as broken:
        broken.setattr(bounces, "follow", lambda *_: 1 / 0)
        for function in ("WebhooksFunction", "DeadLettersFunction"):
            assert ses.hand(function, body) == [{"itemIdentifier": "1"}]
    assert ses.hand("DeadLettersFunction", body) == []
    assert ses.shop.fresh(delivery)["state"] == "failed"
