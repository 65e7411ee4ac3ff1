import json

import pytest

from payment_plans_cli.exporting import ledger
from tests.portal.visitor import key_with
from tests.support import hledger


@pytest.fixture
def book(shop):
    """One entry of each kind."""
    shop.put("/settings", time_zone="America/Los_Angeles", charge_time="20:00")
    customer = shop.customer(name="=Zoë", reference="M-1")
    card = shop.plan(
        customer_id=customer["id"], name="Kiln", reference="P-1", setup_fee_cents=50, total_count=1
    )
    shop.plan("tok_dispute_won", currency="KWD", total_count=1)
    marked, canceled = (
        shop.plan("tok_stolen_card", currency="JPY", recurring_amount_cents=n) for n in (900, 70)
    )
    shop.advance_to("2027-01-12")
    shop.act(shop.payments(card)[-1], "refund", amount_cents=300)
    shop.act(shop.payments(marked)[0], "mark_paid")
    shop.act(shop.payments(canceled)[0], "cancel")
    shop.advance_to("2027-01-25")
    shop.act(shop.payments(marked)[0], "reverse")
    shop.advance_to("2027-02-28")
    return shop


def test_the_csv_is_oldest_first_with_the_merchants_days_names_and_references(book, desk):
    rows = desk.exported("journal")
    assert [row["id"] for row in rows] == [entry["id"] for entry in book.every("/journal_entries")]
    shown = ("date", "kind", "amount", "fee", "net", "customer_name", "customer_reference", "plan_reference")
    assert [tuple(row[name] for name in shown) for row in rows if row["currency"] == "USD"] == [
        ("2026-12-31", "collected", "0.50", "0.50", "0.50", "'=Zoë", "M-1", "P-1"),
        ("2027-01-10", "collected", "10.00", "0.00", "10.00", "'=Zoë", "M-1", "P-1"),
        ("2027-01-12", "refunded", "3.00", "0.00", "-3.00", "'=Zoë", "M-1", "P-1"),
    ]


def test_days_narrow_it_and_json_lines_keep_the_cents(book, desk):
    result = desk.run("export", "journal", "--from", "2027-01-25", "--to", "2027-01-25", "--format", "jsonl")
    entry = json.loads(result.stdout)
    assert (entry["kind"], entry["reverses"], entry["net_cents"]) == ("reversed", "paid_outside", -900)
    assert result.stderr == "Exported 1 journal entry.\n"


def test_hledger_accepts_the_ledger_and_finds_each_movement_in_its_account(book, desk, tmp_path):
    for name, options in (("all.journal", ()), ("january.txt", ("--format", "ledger", "--to", "2027-01-24"))):
        desk.run("export", "journal", "--output", tmp_path / name, *options)
    whole, january = tmp_path / "all.journal", tmp_path / "january.txt"
    hledger.check(whole)
    assert hledger.balances(whole, "USD") == {
        "assets:gateway": "7.50",
        "income:fees": "-0.50",
        "income:plans": "-10.00",
        "income:refunds": "3.00",
    }
    assert hledger.balances(january, "KWD") == {"income:plans": "-1.000", "income:returns": "1.000"}
    assert hledger.balances(whole, "KWD") == {"assets:gateway": "1.000", "income:plans": "-1.000"}
    assert hledger.balances(january, "JPY")["assets:paid outside"] == "900"
    assert hledger.balances(whole, "JPY") == {"expenses:written off": "70", "income:plans": "-70"}


def test_a_refund_that_failed_after_all_comes_off_the_refunds():
    entry = {"kind": "reinstated", "reverses": None, "amount_cents": 300, "fee_cents": 0}
    assert ledger._postings(entry) == {"income:refunds": -300, "assets:gateway": 300}


def test_users_text_adds_no_posting_tag_or_date_to_the_ledger(shop, desk, tmp_path):
    text = "(Zoë) ; date:2001-01-01, [2002-02-02] | x\n    assets:gateway  5 USD\r\ninclude /absent\u2028!"
    customer = shop.customer(name=text, reference=text)
    shop.plan(customer_id=customer["id"], name=text, reference=text)
    shop.advance_to("2027-01-10")
    desk.run("export", "journal", "--output", path := tmp_path / "books.ledger")
    hledger.check(path)
    [transaction] = json.loads(hledger.run(path, "print", "-O", "json"))
    assert (transaction["tdate"], len(transaction["tpostings"])) == ("2027-01-10", 2)
    assert [name for name, _ in transaction["ttags"]] == list(ledger._TAGS)
    assert transaction["tdescription"].startswith("(Zoë) date:2001-01-01 2002-02-02 x assets:gateway 5 USD")


def test_an_empty_journal_is_a_ledger_too(desk, tmp_path):
    assert "Exported 0" in desk.run("export", "journal", "--output", tmp_path / "books.ledger").stderr
    hledger.check(tmp_path / "books.ledger")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("plans", "--format", "ledger"), "only for the journal"),
        (("plans", "--from", "2027-01-01"), "does not take --from"),
        (("journal", "--state", "failed"), "does not take --state"),
        (("journal", "--from", "1/2/2027"), "from: Must be a real date"),
        (("journal", "--to", ""), "to: Give this parameter a value"),
    ],
)
def test_a_wrong_option_is_named_and_no_file_is_left(desk, tmp_path, arguments, words):
    assert words in desk.run("export", *arguments, "--output", tmp_path / "out", status=1).output
    assert list(tmp_path.iterdir()) == []


def test_a_key_that_lacks_a_scope_is_told_which(book, desk):
    key = key_with(book, "journal_entries:read", "settings:read", "customers:read")
    assert "payment_plans:read" in desk.run("export", "journal", key=key, status=1).output
