import pytest

from payment_plans.gateways.sandbox_ledger import Ledger
from tests.operations.desk import roll_back, rows_of

JANUARY = "reconcile", "--from", "2027-01-01", "--to", "2027-01-31"


def differences(operator, words=JANUARY):
    (result,) = operator.answer(*words, code=3)
    return [(each["table"], each["gateway"]) for each in result["differences"]]


def charged(shop, token="tok_ok"):
    plan = shop.plan(token)
    shop.advance_to("2027-01-10")
    return shop.payments(plan)[0]


def rewrite_books(operator, payment, change):
    ledger = Ledger(
        operator.shop.stack.aws.client("dynamodb"), operator.output("LedgerTableName"), operator.merchant_id
    )
    book, _ = ledger.open(payment["id"])
    ledger.save(book.but(entries=tuple(change(*book.entries))))


@pytest.mark.parametrize("gateway", ["operator", "on_stripe"])
def test_an_ordinary_month_has_no_differences(request, gateway):
    operator = request.getfixturevalue(gateway)
    shop = operator.shop
    paid = shop.plan()
    shop.plan("tok_declines_twice", currency="JPY", recurring_amount_cents=500)
    shop.plan("tok_bank_returned")
    shop.plan("tok_bank_ok", start_date="2027-01-30")
    shop.advance_to("2027-01-31")
    shop.act(shop.payments(paid)[0], "refund", amount_cents=300)

    assert operator.run(*JANUARY).stdout == (
        f"{operator.merchant_id}: payments 4, not yet settled 1, differences 0; "
        "the gateway collected 500 JPY, 10.00 USD.\n"
    )
    # Only the middle one of three attempts lies in this range.
    (day,) = operator.answer("reconcile", "--from", "2027-01-13", "--to", "2027-01-13")
    assert (day["payments"], day["differences"]) == (1, [])


@pytest.mark.parametrize(
    ("change", "gateway"),
    [
        (lambda entry: [], "no charge"),
        (lambda entry: [entry.but(amount_cents=100_000)], "1,000.00 USD succeeded"),
        (lambda entry: [entry.but(currency="EUR")], "10.00 EUR succeeded"),
        (lambda entry: [entry.but(declined=True)], "10.00 USD declined"),
        (lambda entry: [entry, entry.but(reference="ch_2")], "10.00 USD succeeded, 10.00 USD succeeded"),
    ],
)
def test_a_charge_that_the_gateway_has_otherwise_is_a_difference(operator, shop, change, gateway):
    rewrite_books(operator, charged(shop), change)
    assert differences(operator) == [("10.00 USD succeeded", gateway)]


def test_a_second_charge_is_found_in_its_own_month(operator, shop):
    def again(entry):
        return [entry, entry.but(reference="ch_2", at=entry.at.replace(month=2, day=1))]

    rewrite_books(operator, charged(shop), again)
    shop.advance_to("2027-02-02")
    found = differences(operator, ("reconcile", "--from", "2027-02-01"))
    assert found == [("10.00 USD succeeded", "10.00 USD succeeded, 10.00 USD succeeded")]


def test_a_charge_that_reached_the_gateway_after_midnight_is_no_difference(operator, shop):
    rewrite_books(operator, charged(shop), lambda entry: [entry.but(at=entry.at.replace(day=11))])
    shop.advance_to("2027-01-12")
    for day in ("2027-01-10", "2027-01-11"):
        assert operator.answer("reconcile", "--from", day, "--to", day)[0]["payments"] == 1


def test_a_refund_made_at_the_gateway_is_a_difference(operator, shop):
    rewrite_books(operator, charged(shop), lambda entry: [entry.but(refunds={1: 400})])
    assert differences(operator) == [("0.00 USD refunded", "4.00 USD refunded")]


def test_a_return_that_the_table_has_not_heard_of_is_a_difference(operator, shop):
    charged(shop, "tok_bank_returned")
    shop.advance_to("2027-01-15")
    shop.jump_to("2027-01-30")
    assert differences(operator) == [("10.00 USD succeeded", "10.00 USD returned")]


def test_a_pending_debit_of_which_the_gateway_has_no_trace_is_a_difference(operator, shop):
    rewrite_books(operator, charged(shop, "tok_bank_ok"), lambda entry: [])
    assert differences(operator) == [("10.00 USD pending", "no charge")]


def test_a_lost_reply_is_not_yet_settled_and_no_difference(operator, shop):
    shop.plan("tok_lost_reply")
    shop.advance_to("2027-01-10T03:00:00Z")
    assert operator.answer(*JANUARY)[0]["unsettled"] == 1


@pytest.mark.moto
def test_a_charge_that_a_restored_table_forgot_differs_until_billing_finds_it(operator, shop):
    plan = shop.plan()
    backup = rows_of(operator.app.table)
    shop.advance_to("2027-01-12")
    roll_back(operator, backup)
    assert differences(operator) == [("no such payment", "10.00 USD succeeded")]

    shop.advance_to("2027-01-13")

    assert operator.answer(*JANUARY)[0]["collected_cents"] == {"USD": 1000}
    assert len(shop.tried(plan)) == 1


def test_a_merchant_who_cannot_be_checked_fails_the_run_but_not_the_others(operator, shop):
    charged(shop)
    unset = operator.answer("merchants", "create", "No key yet", "--gateway", "stripe")["merchant_id"]
    result = operator.run(*JANUARY, code=1)
    assert f"{unset} was not checked. The gateway credentials do not work" in result.stderr
    assert "collected 10.00 USD" in result.stdout


@pytest.mark.parametrize(
    ("first", "last", "message"),
    [
        ("01/02/2027", "2027-03-01", "--from must be a date such as 2027-01-31."),
        ("2027-01-01", "9999-12-31", "--to must be a date"),
        ("2027-01-02", "2027-01-01", "Must be on or after the first day"),
        ("2026-01-01", "2027-01-02", "within 366 days"),
    ],
)
def test_a_range_that_cannot_be_checked_is_refused(operator, first, last, message):
    assert message in operator.refused("reconcile", "--from", first, "--to", last)
