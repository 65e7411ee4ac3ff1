"""What a payer is told, and when."""

import pytest

from payment_plans.domain.topics import Topic
from tests.messaging.notices.test_notices import EMAIL, notices, plan_for, turn_on
from tests.scenarios.reading import consent_of, period, upcoming
from tests.scenarios.test_advance_word import warnings
from tests.support.shop import path_of

PHONE = "+12025550143"


def turn_on_all(shop, **topics):
    turn_on(shop, notice_topics=dict.fromkeys(Topic, True) | {"reminder": False} | topics)


def told(shop):
    return [(notice["at"][:10], notice["topic"]) for notice in notices(shop)]


def last_words(shop):
    return notices(shop)[-1]["body"].partition("\n")[0]


def test_only_the_topics_that_are_on_by_default_are_sent_until_others_are_chosen(shop):
    turn_on(shop)
    on = {"consent_requested", "approval_needed", "payment_failed", "upcoming", "returned", "terms_changed"}
    assert {topic for topic, sent in shop.get("/settings")["notice_topics"].items() if sent} == on
    shop.put("/settings", notice_topics={"payment_failed": False})
    shop.put("/settings", notice_topics={"Receipt": True})
    plan_for(shop, "tok_declines_twice", total_count=1)
    shop.advance_to("2027-01-31")
    assert told(shop) == [("2027-01-16", "receipt")]
    assert "notice_topics.gossip" in shop.refused(422, "PUT", "/settings", notice_topics={"gossip": True})


def test_enrolment_a_payment_a_refund_and_the_end_each_have_one_notice(shop):
    turn_on_all(shop)
    plan = plan_for(shop, total_count=1, failed_payment_fee_cents=150)
    shop.advance_to("2027-01-11")
    shop.act(shop.payments(plan)[0], "refund", amount_cents=300)
    shop.advance_to("2027-03-01")
    assert sorted(topic for _, topic in told(shop)) == ["completed", "enrolled", "receipt", "refunded"]
    enrolled, *_, refunded = (notice["body"] for notice in notices(shop))
    for words in (
        "10.00 USD on 10 January 2027",
        "10.00 USD every month",
        "a fee of 1.50 USD",
        "How to cancel",
    ):
        assert words in enrolled
    assert "refunded 3.00 USD" in refunded
    assert shop.events()[1:] == [
        f"payment_{name}" for name in ("plan.activated", "intent.succeeded", "plan.closed", "intent.refunded")
    ]


@pytest.mark.parametrize(
    ("how", "who"), [("revoke", "You have"), ("cancel", "Gym has"), ("close", "Gym has")]
)
def test_each_payer_hears_once_that_their_payments_have_stopped(shop, how, who):
    turn_on_all(shop, enrolled=False)
    plan = plan_for(shop)
    shop.act(plan if how == "close" else consent_of(shop, plan), how)
    shop.request("POST", f"{path_of(plan)}/close")
    shop.run()
    assert (told(shop), last_words(shop).startswith(who)) == ([("2027-01-01", "canceled")], True)


def test_a_plan_is_a_draft_until_it_starts_and_one_begun_elsewhere_can_be_quiet(shop):
    turn_on_all(shop)
    plan_for(shop, notify=False)
    draft = plan_for(shop, activate=False)
    shop.put(path_of(draft), recurring_amount_cents=2000)
    shop.act(plan_for(shop, activate=False), "close")
    shop.run()
    assert told(shop) == []
    shop.act(draft, "activate")
    shop.advance_to("2027-01-09")
    assert (told(shop), "20.00 USD" in last_words(shop)) == ([("2027-01-01", "enrolled")], True)


def test_a_reminder_comes_before_each_payment_also_of_a_plan_that_was_there_first(shop):
    plan_for(shop)
    shop.advance_to("2027-01-20")
    turn_on(shop, notice_topics={"reminder": True}, reminder_days=5)
    shop.advance_to("2027-03-31")
    assert (told(shop), warnings(shop)) == ([("2027-02-05", "reminder"), ("2027-03-05", "reminder")], [])


@pytest.mark.parametrize(
    "fields", [{}, {"start_date": "2026-01-31", "already_paid_count": 1}], ids=["new", "imported"]
)
def test_a_yearly_renewal_is_announced_three_weeks_ahead(shop, fields):
    turn_on(shop)
    plan_for(shop, frequency_type="yearly", **{"start_date": "2027-01-31"} | fields)
    shop.advance_to("2028-02-01")
    assert told(shop) == [("2027-01-10", "upcoming")] * bool(fields) + [("2028-01-10", "upcoming")]
    assert "10.00 USD on 31 January 2028" in last_words(shop)


def test_a_rise_asks_invited_payers_to_accept_at_once_and_promises_no_charge(shop):
    turn_on(shop, notice_topics={"consent_requested": False})
    plan = shop.open_plan(start_date="2027-02-10")
    for _ in range(2):
        consent = shop.post(f"{path_of(plan)}/consents", customer_id=shop.customer(email=EMAIL)["id"])
        shop.act(consent, "accept", automatic=True)
    shop.act(plan, "activate")
    shop.put(path_of(plan), recurring_amount_cents=1500)
    shop.run()
    assert told(shop) == [("2027-01-01", "terms_changed")] * 2
    assert "accept the new terms" in last_words(shop)
    assert "15.00 USD every month (before: 10.00 USD every month)" in notices(shop)[-1]["body"]
    shop.advance_to("2027-02-09")
    assert "not charged unless you agree" in last_words(shop)
    assert not [notice for notice in notices(shop) if "will charge" in notice["body"]]


def test_an_announced_payment_that_is_moved_is_announced_again(shop):
    turn_on(shop)
    plan = plan_for(shop, start_date="2027-01-27", trial_period=period(14, "day"))
    shop.advance_to("2027-02-03")
    for day in ("2027-02-04", "2027-02-10"):
        shop.put(path_of(upcoming(shop, plan)[0]), date=day)
        shop.run()
    assert [each[2] for each in warnings(shop)] == ["2027-02-10", "2027-02-04", "2027-02-10"]
    assert len(notices(shop)) == 3


def test_a_lower_price_is_announced_once(shop):
    turn_on(shop)
    plan = plan_for(shop)
    shop.advance_to("2027-01-15")
    shop.put(path_of(plan), recurring_amount_cents=700)
    shop.advance_to("2027-06-30")
    assert told(shop) == [("2027-01-15", "terms_changed"), ("2027-01-31", "upcoming")]
    assert warnings(shop) == [("2027-01-31", "changed", "2027-02-10", 700)]


def test_a_last_payment_that_money_paid_ahead_lowers_is_announced(shop):
    shop.act(shop.plan(total_count=3), "payments", method="external", amount_cents=1300)
    shop.advance_to("2027-06-30")
    assert warnings(shop) == [("2027-01-31", "changed", "2027-02-10", 700)]


def test_a_decline_names_the_next_attempt_with_its_fee(shop):
    turn_on(shop)
    plan_for(shop, "tok_insufficient_funds", failed_payment_fee_cents=1500)
    shop.advance_to("2027-01-10")
    assert "25.00 USD will be tried again on 13 January 2027" in last_words(shop)
    shop.advance_to("2027-01-13")
    assert shop.tried()[-1][:2] == ("2027-01-13", 2500)


@pytest.mark.parametrize(
    ("token", "fields", "topic", "words"),
    [
        (
            "tok_insufficient_funds",
            {"max_retries": 1},
            "payment_failed",
            "have stopped until 10.00 USD is paid",
        ),
        ("tok_stolen_card", {}, "payment_failed", "until you give another payment method"),
        ("tok_bank_insufficient_funds", {}, "payment_failed", "approve one more debit"),
        ("tok_bank_returned", {}, "returned", "have stopped until 10.00 USD is paid"),
        ("tok_bank_unauthorized", {}, "returned", "Nothing more is charged under this plan"),
        (
            "tok_insufficient_funds",
            {"failure_behaviour": "double_up"},
            "payment_failed",
            "20.00 USD on 10 February",
        ),
        ("tok_insufficient_funds", {"failure_behaviour": "do_nothing"}, "payment_failed", "no longer owe it"),
    ],
)
def test_a_failure_says_what_happens_next(shop, token, fields, topic, words):
    turn_on(shop)
    plan_for(shop, token, **fields)
    shop.advance_to("2027-01-29")
    assert told(shop)[-1][1] == topic
    assert words in last_words(shop)


@pytest.mark.parametrize(
    ("charge_time", "sent_at"),
    [("03:00", "2027-01-10T13:00:00Z"), ("20:59", "2027-01-11T01:59:00Z"), ("21:00", "2027-01-11T13:00:00Z")],
)
def test_a_text_keeps_to_the_local_day_and_says_how_to_opt_out(shop, charge_time, sent_at):
    turn_on(shop, text_notices=True)
    customer = shop.customer("tok_stolen_card", phone=PHONE)
    plan = shop.plan(customer_id=customer["id"], time_zone="America/New_York", charge_time=charge_time)
    shop.advance_to("2027-01-12")
    [text] = notices(shop)
    assert (text["at"], text["body"].endswith(f"Stop texts: {consent_of(shop, plan)['url']}/texts")) == (
        sent_at,
        True,
    )


def test_a_customer_who_has_opted_out_gets_no_text_not_even_one_that_was_waiting(shop):
    turn_on(shop, text_notices=True)
    customer = shop.customer("tok_insufficient_funds", phone=PHONE)
    shop.plan(customer_id=customer["id"])
    shop.advance_to("2027-01-10T04:00:00Z")
    assert shop.put(path_of(customer), text_opt_out=True)["text_opt_out"]
    shop.advance_to("2027-01-31")
    [undelivered] = shop.every("/webhook_deliveries", state="failed")
    assert (notices(shop), undelivered["event_type"]) == ([], "payment_intent.failed")


def test_a_payment_after_a_long_booked_pause_is_announced_three_weeks_ahead(shop):
    turn_on(shop)
    plan = plan_for(shop)
    shop.advance_to("2027-01-11")
    shop.act(plan, "suspend", resume_on="2027-12-10")
    shop.advance_to("2027-12-31")
    assert told(shop) == [("2027-11-19", "upcoming")]


def test_new_terms_name_the_retry_that_their_fee_raises(shop):
    turn_on(shop)
    plan = plan_for(shop, "tok_declines_twice", failed_payment_fee_cents=100)
    shop.advance_to("2027-01-10")
    shop.put(path_of(plan), failed_payment_fee_cents=1500)
    shop.run()
    assert "25.00 USD will be tried again on 13 January" in last_words(shop)


@pytest.mark.parametrize(
    ("token", "pause", "words"),
    [
        ("tok_bank_insufficient_funds", {"on": "2027-01-12"}, "Nothing is tried while your plan is paused"),
        ("tok_bank_returned", {"on": "2027-01-16"}, "Nothing is tried while your plan is paused"),
        ("tok_insufficient_funds", {"on": "2027-01-12", "resume_on": "2027-03-01"}, "again on 1 March"),
    ],
)
def test_a_failure_promises_no_retry_inside_a_pause(shop, token, pause, words):
    turn_on(shop)
    shop.act(plan_for(shop, token), "suspend", **pause)
    shop.advance_to("2027-02-01")
    assert words in last_words(shop)


def test_a_stop_that_comes_from_the_bank_is_not_put_down_to_the_payer(shop):
    turn_on_all(shop)
    plan_for(shop, "tok_bank_unauthorized")
    shop.advance_to("2027-02-01")
    [canceled] = (notice["body"] for notice in notices(shop) if notice["topic"] == "canceled")
    assert canceled.startswith("A report from your bank has stopped")


def test_a_debt_that_joins_a_payment_already_due_names_that_payment(shop):
    turn_on(shop)
    plan = plan_for(
        shop,
        "tok_insufficient_funds",
        failure_behaviour="double_up",
        frequency_type="weekly",
        automatic=False,
    )
    shop.advance_to("2027-01-18")
    shop.act(shop.payments(plan)[0], "approve")
    shop.run()
    assert "That one is due already, and is now 20.00 USD" in last_words(shop)


def test_advance_word_keeps_its_own_payment_when_a_reminder_of_another_goes_with_it(shop):
    turn_on(shop, notice_topics={"reminder": True})
    plan = plan_for(shop, frequency_type="daily", total_count=3)
    shop.advance_to("2027-01-09")
    shop.act(plan, "payments", method="external", amount_cents=123)
    shop.run()
    shop.act(upcoming(shop, plan)[1], "skip")
    shop.advance_to("2027-01-20")
    assert shop.charged() == [("2027-01-10", 1000), ("2027-01-12", 1000), ("2027-01-13", 877)]
    events = shop.every("/events", type="payment_intent.upcoming")
    assert "reminder" not in {event["data"]["cause"] for event in events}
    assert "10.00 USD" in [n["body"] for n in notices(shop) if "on 12 January" in n["body"]][-1]


@pytest.mark.parametrize(("stop", "start"), [("suspend", "resume"), ("deactivate", "activate")])
def test_advance_word_that_a_short_stop_overtook_is_given_after_it(shop, stop, start):
    turn_on(shop, email_notices=False, text_notices=True)
    plan = shop.plan(customer_id=shop.customer(phone=PHONE)["id"])
    shop.advance_to("2027-01-05T01:00:00Z")
    shop.put(path_of(upcoming(shop, plan)[0]), amount_cents=683)
    shop.advance_to("2027-01-05T02:00:00Z")
    shop.act(plan, stop)
    shop.advance_to("2027-01-05T12:00:00Z")
    shop.act(plan, start)
    shop.advance_to("2027-01-06")
    assert ["6.83 USD on 10 January" in notice["body"] for notice in notices(shop)] == [True]
