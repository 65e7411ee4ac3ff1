"""The console's daily work: what needs attention, payments, customers, deliveries and settings."""

from payment_plans_cli.demo.subscriber import listening
from tests.portal.visitor import consent_of, key_with, staff_at
from tests.support.interference import WRITES, Interference


def at_payment(shop, plan):
    return staff_at(shop, f"/payments/{shop.payments(plan)[-1]['id']}")


def test_the_overview_lists_what_is_stuck_and_nothing_that_is_settled(shop):
    staff = staff_at(shop)
    assert "All clear" in staff.page
    shop.plan(name="Paid plan")
    shop.plan("tok_insufficient_funds", name="Written-off plan", failure_behaviour="do_nothing")
    shop.plan("tok_insufficient_funds", name="Retrying plan")
    shop.plan("tok_stolen_card", name="Stopped plan")
    shop.authorize(shop.plan(name="Waiting plan")["customer_id"], enabled=False)
    shop.advance_to("2027-01-10")
    page = staff.open("/console")
    assert "Failed payments 2 Awaiting approval 1 Undelivered 0" in page
    assert {label for label in page.links if label.endswith(" plan")} == {
        "New plan",
        "Retrying plan",
        "Stopped plan",
        "Waiting plan",
    }


def test_an_undelivered_webhook_is_shown_and_can_be_replayed(shop):
    with listening(shop.stack.clock.now) as subscriber:
        subscriber.secret, subscriber.up = (
            shop.post("/webhook_endpoints", url=subscriber.url, events=["payment_plan.activated"])["secret"],
            False,
        )
        plan = shop.plan()
        shop.run()
        staff = staff_at(shop)
        assert "payment_plan.activated Pending HTTP 503" in staff.page
        assert plan["id"] in staff.click("payment_plan.activated")
        subscriber.up = True
        staff.press("Replay")
        shop.run()
    assert [body["type"] for _, body in subscriber.received] == ["payment_plan.activated"]
    assert "All clear" in staff.click("Overview")


def test_a_refund_is_made_once_however_the_form_is_sent_again(shop):
    plan = shop.plan()
    shop.advance_to("2027-01-10")
    staff = at_payment(shop, plan)
    form = staff.click("Refund")
    assert "At most 10.00 USD is left to refund" in staff.press("Refund", amount_cents="10.01")
    for _ in range(2):
        assert "Partly refunded" in staff.press("Refund", tab=form, amount_cents="3")
    assert "already sent" in staff.press("Refund", tab=form, amount_cents="4")
    assert shop.ledger()[0]["refunded_cents"] == 300


def test_two_clicks_that_race_refund_once_and_both_succeed(open_shop):
    interference = Interference()
    shop = open_shop(client=interference.client)
    plan = shop.plan()
    shop.advance_to("2027-01-10")
    staff, twins = at_payment(shop, plan), []
    form = staff.click("Refund")
    interference.before(WRITES, lambda: twins.append(staff.press("Refund", tab=form, amount_cents="3")))
    twins.append(staff.press("Refund", tab=form, amount_cents="3"))
    assert [page.status for page in twins] == [200, 200]
    assert shop.ledger()[0]["refunded_cents"] == 300


def test_an_owed_payment_is_retried_approved_marked_paid_or_canceled(shop):
    waits = shop.plan()
    shop.authorize(waits["customer_id"], enabled=False)
    retried, marked, canceled = (shop.plan("tok_insufficient_funds") for _ in range(3))
    shop.advance_to("2027-01-10")
    for plan, link, button, result in [
        (waits, "Approve", "Approve payment", ("collected", 1)),
        (retried, "Retry", "Retry payment", (None, 2)),
        (marked, "Mark paid", "Mark as paid", ("marked_paid", 1)),
        (canceled, "Cancel", "Cancel payment", ("forgiven", 1)),
    ]:
        staff = at_payment(shop, plan)
        form = staff.click(link)
        for _ in range(2):
            staff.press(button, tab=form)
            shop.run()
        [payment] = shop.payments(plan)
        assert (payment["state_reason"], len(payment["attempts"])) == result


def test_one_payer_who_failed_is_resumed_from_their_own_page(shop):
    plan = shop.plan("tok_declines_twice", max_retries=1)
    shop.advance_to("2027-01-14")
    staff = staff_at(shop, f"/plans/{plan['id']}/payers/{consent_of(shop, plan)['id']}")
    staff.press("Resume and try again")
    shop.run()
    assert shop.charged() == [("2027-01-14", 1000)]


def test_a_customer_is_kept_with_their_methods_and_authorization(shop):
    staff = staff_at(shop, "/customers/new")
    assert "Phone: Must be a phone number" in staff.press("Create customer", name="Member 1", phone="12")
    staff.press("Create customer", phone="+1 202 555 0143", email="member@example.com")
    staff.click("Edit")
    staff.press("Save changes", email="")
    for token in ("tok_ok", "tok_bank_ok"):
        staff.click("Add a payment method")
        staff.press("Add payment method", token=token)
    staff.press("Make default: Test card that pays")
    staff.click("Remove Test bank account that pays")
    staff.press("Remove")
    staff.click("Change authorization")
    page = staff.press("Save authorization", enabled="yes", limit_cents="2.5", currency="kwd")
    assert "Payments up to 2.500 KWD" in page
    [customer] = shop.every("/customers")
    assert (customer["name"], customer["email"], customer["phone"]) == ("Member 1", None, "+12025550143")
    instruments = shop.every(f"/customers/{customer['id']}/payment_instruments")
    assert [(one["token"], one["default"]) for one in instruments] == [("tok_ok", True)]
    staff.click("Change authorization")
    assert "Withdrawn" in staff.press("Save authorization", enabled=None)


def test_notices_are_turned_on_in_settings_and_then_show_in_the_outbox(shop):
    staff, plan = staff_at(shop, "/outbox"), shop.open_plan()
    assert "Notices are off" in staff.page
    staff.click("Settings")
    assert "Send email from: Required" in staff.press("Save settings", email_notices="yes")
    staff.press("Save settings", notice_sender="billing@example.com")
    customer = shop.customer(email="member@example.com")
    consent = shop.post(f"/payment_plans/{plan['id']}/consents", customer_id=customer["id"])
    shop.run()
    assert "Email to member@example.com" in staff.click("Outbox")
    assert staff.page.links["Open the payer's page"] == consent["url"]
    assert "member@example.com" not in staff_at(shop.neighbour(), "/outbox").page
    staff.click("Settings")
    staff.press("Save settings", email_notices=None)
    assert shop.get("/settings")["email_notices"] is False


def test_the_clock_runs_what_falls_due_and_a_second_click_moves_it_no_further(shop):
    plan = shop.plan()
    staff = staff_at(shop, f"/plans/{plan['id']}")
    page = staff.page
    for _ in range(2):
        assert "Sandbox clock Feb 1, 2027, 00:00 UTC" in staff.press("+1 month", tab=page)
    assert "10.00 USD collected" in staff.page
    staff.click("To a date")
    assert "only forward" in staff.press("Move the clock", to="2027-01-31")
    staff.press("Move the clock", to="2027-02-10")
    assert shop.charged() == [("2027-01-10", 1000), ("2027-02-10", 1000)]


def test_a_deployed_console_has_no_clock_and_no_outbox(shop):
    staff, context = staff_at(shop), shop.stack.functions["PortalFunction"]
    page = staff.page
    context.advance_clock = context.notices = None
    staff.open("/console")
    assert ("clock" in staff.page, "Outbox" in staff.page) == (False, False)
    assert staff.press("+1 day", tab=page).status == 404
    assert {staff.open(f"/console/{path}").status for path in ("clock", "outbox")} == {404}
    assert shop.get("/_sandbox/clock")["now"] == "2027-01-01T00:00:00Z"


def test_a_deliverys_body_shows_the_payers_link_only_to_a_key_that_may_act_as_them(shop):
    with listening(shop.stack.clock.now) as subscriber:
        shop.post("/webhook_endpoints", url=subscriber.url, events=["consent.requested"])
        consent = shop.invite(shop.open_plan(), accept=False)
    path = f"/deliveries/{shop.every('/webhook_deliveries')[0]['id']}"
    page = staff_at(shop, path, key_with(shop, "webhook_deliveries:read", "events:read")).page
    assert consent["id"] in page
    assert consent["url"] not in page.html
    assert consent["url"] in staff_at(shop, path).page


def test_a_retry_and_an_approval_name_the_amount_that_is_then_charged(shop):
    plan = shop.plan("tok_declines_twice", failed_payment_fee_cents=100)
    shop.authorize(plan["customer_id"], limit_cents=1100)
    shop.advance_to("2027-01-10")
    staff = at_payment(shop, plan)
    path = staff.page.url
    assert "11.00 USD, with 1.00 USD in retry fees" in staff.open(f"{path}/retry")
    staff.press("Retry payment")
    shop.advance_to("2027-01-13")
    assert "10.00 USD, due on" in staff.open(f"{path}/mark_paid")
    assert "12.00 USD, with 2.00 USD in retry fees" in staff.open(f"{path}/approve")
    staff.press("Approve payment")
    shop.run()
    assert [cents for _, cents, _ in shop.tried()] == [1000, 1100, 1200]


def test_an_emptied_debit_limit_is_not_kept_for_another_currency(shop):
    customer = shop.customer()
    shop.authorize(customer["id"], limit_cents=50_000)
    staff = staff_at(shop, f"/customers/{customer['id']}/authorization")
    page = staff.press("Save authorization", limit_cents="", currency="JPY")
    assert (page.status, "Limit for each payment: Required" in page) == (422, True)
    assert shop.get(f"/customers/{customer['id']}/debit_authorization")["currency"] == "USD"


def test_an_amount_is_not_saved_in_a_currency_that_changed_while_the_form_was_open(shop):
    plan = shop.plan(activate=False)
    row = shop.get(f"/payment_plans/{plan['id']}/schedule")["data"][0]
    staff = staff_at(shop, f"/plans/{plan['id']}/edit")
    terms, payment = staff.page, staff.open(f"/console/payments/{row['id']}/edit")
    shop.put(f"/payment_plans/{plan['id']}", currency="JPY")
    for page in (
        staff.press("Save changes", tab=terms, recurring_amount_cents="20"),
        staff.press("Save payment", tab=payment, amount_cents="20"),
    ):
        assert (page.status, "currency changed" in page) == (409, True)
    assert shop.schedule(plan, limit=1) == [("2027-01-10", 1000)]
