"""A setup takes effect once, whether the gateway's event or the payer comes first."""

import pytest

from payment_plans.services.self_service.purposes import Purpose
from tests.following.test_paying_on_the_page import own_page, page_of
from tests.portal.visitor import consent_of, plan_without_a_card

either_page = pytest.mark.parametrize("where", ["plan", "own"])


class Setup:
    """A payer on Stripe's page."""

    def __init__(self, shop, plan, where="plan", kind="card"):
        self.shop, self.books = shop, shop.stripe.books
        self.payer = page_of(shop, plan) if where == "plan" else own_page(shop, plan)
        self.home = self.payer.page.url
        self.payer.open(self.home + ("/method" if where == "plan" else f"/methods/new/{kind}"))
        self.payer.press("Continue to Stripe")
        self.session = list(self.books.sessions.values())[-1]

    def finish(self, **how):
        self.back = self.books.complete_checkout(self.session["id"], **how)
        return self

    def confirm(self):
        self.payer.open(self.back)
        return self.payer.press("Use this payment method")

    def repeat_event(self):
        self.shop.notify("checkout.session.completed", self.session | {"object": "checkout.session"})
        self.shop.run()


def methods(shop, plan):
    return shop.every(f"/customers/{plan['customer_id']}/payment_instruments")


def charged_to(shop, plan):
    return [
        p["attempts"][-1]["payment_instrument_id"] for p in shop.payments(plan) if p["state"] == "succeeded"
    ]


@pytest.fixture
def waiting(stripe):
    """A plan with one payment due, and nothing to charge."""
    plan = plan_without_a_card(stripe)
    stripe.advance_to("2027-01-10")
    return plan


@either_page
def test_with_the_tab_closed_the_method_is_saved_and_what_was_shown_is_charged(stripe, waiting, where):
    setup = Setup(stripe, waiting, where).finish()
    stripe.hear()
    assert stripe.charged() == [("2027-01-10", 1000)]
    assert "Your payment method is saved." in setup.payer.open(setup.back)
    purpose = setup.session["metadata"].values()
    assert [text for text in purpose if setup.home[-30:] in text] == []


def test_the_sweep_finds_a_setup_whose_event_never_came(stripe, waiting):
    Setup(stripe, waiting).finish()
    stripe.advance_to("2027-01-12")
    assert len(stripe.charged()) == 1


def test_one_who_is_back_just_after_the_event_still_pays_while_present(stripe, waiting):
    setup = Setup(stripe, waiting).finish()
    stripe.notify("checkout.session.completed", setup.session)
    assert "is saved for Plan" in setup.payer.open(setup.back)
    assert "You have paid 10.00 USD." in setup.payer.press("Pay 10.00 USD now")
    assert (len(methods(stripe, waiting)), "off_session" in stripe.intents[0].params) == (1, False)


@either_page
@pytest.mark.parametrize("first", ["event", "payer"])
def test_no_repeat_brings_back_a_method_that_was_deleted_since(stripe, where, first):
    plan = stripe.plan()
    setup = Setup(stripe, plan, where).finish()
    form = setup.payer.open(setup.back)
    setup.repeat_event() if first == "event" else setup.confirm()
    old, new = methods(stripe, plan)
    assert new["default"]
    stripe.call("DELETE", f"/customers/{plan['customer_id']}/payment_instruments/{new['id']}")
    setup.repeat_event()
    setup.payer.press("Use this payment method", tab=form)
    assert "is saved" not in setup.payer.open(setup.back)
    assert [each["id"] for each in methods(stripe, plan)] == [old["id"]]


@either_page
def test_a_late_event_does_not_replace_a_method_chosen_since(stripe, where):
    plan = stripe.plan()
    late = Setup(stripe, plan, where).finish()
    Setup(stripe, plan, where).finish().confirm()
    chosen = methods(stripe, plan)[-1]
    late.repeat_event()
    stripe.advance_to("2027-01-10")
    assert (len(methods(stripe, plan)), charged_to(stripe, plan)) == (3, [chosen["id"]])


@either_page
def test_if_the_sum_has_grown_it_is_kept_on_file_until_the_payer_has_seen_that(stripe, waiting, where):
    setup = Setup(stripe, waiting, where)
    stripe.advance_to("2027-02-10")
    setup.finish()
    stripe.hear()
    assert (len(methods(stripe, waiting)), stripe.tried()) == (1, [])
    payer = (page_of if where == "plan" else own_page)(stripe, waiting)
    page = payer.page if where == "plan" else payer.click("Make default: Visa ending 4242")
    assert "20.00 USD is charged today" in page
    page = payer.press("Use this payment method" if where == "plan" else "Make it the default")
    assert ("You have paid 20.00 USD" in page, "not in use" in page) == (True, False)


@pytest.mark.parametrize("since", ["revoke", "replace_url", "close"])
def test_if_the_link_no_longer_acts_it_is_only_kept_on_file(stripe, waiting, since):
    setup = Setup(stripe, waiting)
    stripe.act(waiting if since == "close" else consent_of(stripe, waiting), since)
    setup.finish()
    stripe.hear()
    assert ([each["default"] for each in methods(stripe, waiting)], stripe.tried()) == ([False], [])


def test_it_changes_no_other_plan(stripe):
    plan = stripe.plan()
    other = stripe.plan(customer_id=plan["customer_id"])
    Setup(stripe, plan).finish()
    stripe.hear()
    stripe.advance_to("2027-01-10")
    assert charged_to(stripe, other) + charged_to(stripe, plan) == [
        each["id"] for each in methods(stripe, plan)
    ]


@either_page
def test_a_bank_account_is_saved_once_its_deposits_are_confirmed(stripe, waiting, where):
    setup = Setup(stripe, waiting, where, "bank_debit").finish(token="tok_bank_ok", status="requires_action")
    page = setup.confirm()
    assert "you need not enter it again" in page
    assert [url for url in page.links.values() if "/microdeposit/" in url]
    stripe.hear()
    stripe.advance_to("2027-01-12")
    assert methods(stripe, waiting) == []
    setup.books.verify(setup.session["setup_intent"])
    stripe.hear()
    assert stripe.tried() == [("2027-01-12", 1000, "pending")]


def test_nothing_is_saved_for_a_customer_who_has_been_erased(stripe):
    plan = plan_without_a_card(stripe)
    setup = Setup(stripe, plan)
    stripe.act(plan, "close")
    stripe.call("DELETE", f"/customers/{plan['customer_id']}")
    setup.finish()
    stripe.hear()
    assert methods(stripe, plan) == []


def test_a_setup_of_an_earlier_release_is_left_to_the_payers_return(stripe, waiting):
    setup = Setup(stripe, waiting)
    setup.session["metadata"] = {k: v for k, v in setup.session["metadata"].items() if "purpose" not in k}
    setup.finish()
    stripe.hear()
    assert methods(stripe, waiting) == []
    assert "You have paid 10.00 USD." in setup.confirm()


def test_the_longest_purpose_fits_the_gateway():
    sums = {letter * 3: 10**15 - 1 for letter in "ABCDEFGHIJ"}
    assert len(str(Purpose("pp_" + "0" * 26, "f" * 16, sums))) <= 200
