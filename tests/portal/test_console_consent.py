"""What staff set about consent and notices."""

from tests.portal.visitor import consent_of, staff_at


def test_the_settings_hold_the_notice_period_the_topics_and_the_reply_address(shop):
    before = shop.get("/settings")["notice_topics"]
    typed = {"notice_days": "14", "reminder_days": "5", "support_email": "help@example.com"}
    staff = staff_at(shop, "/settings")
    staff.press("Save settings", enforce_notice="yes", topic_receipt="yes", topic_upcoming=None, **typed)
    saved = shop.get("/settings")
    assert [str(saved[name]) for name in typed] == list(typed.values())
    assert saved["enforce_notice"]
    assert saved["notice_topics"] == before | {"receipt": True, "upcoming": False}
    staff.press("Save settings", notice_days="")
    assert shop.get("/settings")["notice_days"] is None


def test_an_acceptance_is_recorded_with_how_the_payer_agreed_to_pay(shop):
    plan = shop.open_plan()
    consent = shop.invite(plan, limit_cents=None, accept=False)
    staff = staff_at(shop, f"/plans/{plan['id']}/payers/{consent['id']}/accept")
    assert "They pay this plan automatically" in staff.press("Record an acceptance", automatic="yes")
    assert shop.fresh(consent)["automatic"] is True


def test_staff_record_that_a_customer_wants_no_texts(shop):
    customer = shop.customer()
    staff = staff_at(shop, f"/customers/{customer['id']}/edit")
    assert "They have asked for none" in staff.press("Save changes", text_opt_out="yes")
    assert shop.fresh(customer)["text_opt_out"]


def test_an_extra_charge_inside_the_notice_period_can_ask_the_payer(shop):
    shop.put("/settings", enforce_notice=True)
    plan = shop.plan(total_count=5)
    staff = staff_at(shop, f"/plans/{plan['id']}/payers/{consent_of(shop, plan)['id']}/extra")
    assert staff.press("Add payment", amount_cents="20").status == 422
    assert staff.press("Add payment", ask_payer="yes").status == 200
    shop.run()
    assert [payment["state"] for payment in shop.payments(plan)] == ["requires_approval"]


def test_a_debit_past_its_schemes_limit_offers_approve_in_place_of_retry(shop):
    plan = shop.plan("tok_bank_insufficient_funds", max_retries=5, retry_interval_days=1)
    shop.advance_to("2027-01-25")
    staff, before = staff_at(shop, f"/payments/{shop.payments(plan)[0]['id']}"), len(shop.tried())
    assert "Retry" not in staff.page.links
    staff.click("Approve")
    staff.press("Approve payment")
    shop.run()
    assert len(shop.tried()) == before + 1


def test_a_notice_shows_its_topic(shop):
    shop.put("/settings", email_notices=True, notice_sender="billing@example.com")
    shop.plan(customer_id=shop.customer("tok_insufficient_funds", email="payer@example.com")["id"])
    shop.advance_to("2027-01-10")
    assert "Payment failed Notice to the payer" in staff_at(shop, "/deliveries").page
    assert "· Payment failed ·" in staff_at(shop, "/outbox").page
