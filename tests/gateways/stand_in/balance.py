"""The account's balance: a transaction for each movement of money, and the payouts that take them."""

from datetime import UTC, datetime, time, timedelta

DISPUTE_FEE = 1500
# The event that tells of a movement: its type, its reporting category and its sign.
_MOVEMENTS = {
    "charge.succeeded": ("charge", "charge", 1),
    "charge.failed": ("payment_failure_refund", "charge_failure", -1),
    "refund.created": ("refund", "refund", -1),
    "refund.failed": ("refund_failure", "refund_failure", 1),
    "charge.dispute.funds_withdrawn": ("adjustment", "dispute", -1),
    "charge.dispute.funds_reinstated": ("adjustment", "dispute_reversal", 1),
}


class Balance:
    def __init__(self, books):
        self.books, self.transactions, self.payouts = books, [], {}
        self.conversions = {}
        """For a currency that the account does not settle in: the one that it does, and the rate."""
        self._read = 0

    def add(self, kind, category, amount, currency, source=None, fee=0, rate=None):
        own = {
            "id": self.books.new_id("txn"),
            "object": "balance_transaction",
            "type": kind,
            "source": source,
        }
        money = {"amount": amount, "fee": fee, "net": amount - fee, "currency": currency}
        self.transactions.append(own | money | {"reporting_category": category, "exchange_rate": rate})

    def pay_out(self, automatic=True):
        """One payout for each currency, which arrives in two days. It lists its own transaction too."""
        self._catch_up()
        arrives = datetime.combine(self.books.now().date() + timedelta(days=2), time(), UTC)
        for currency in sorted({each["currency"] for each in self._unpaid()}):
            payout = {
                "id": self.books.new_id("po"),
                "object": "payout",
                "amount": sum(each["net"] for each in self._unpaid() if each["currency"] == currency),
                "currency": currency,
                "arrival_date": int(arrives.timestamp()),
                "status": "in_transit",
                "automatic": automatic,
                "reconciliation_status": "completed" if automatic else "not_applicable",
            }
            self.payouts[payout["id"]] = payout
            self.add("payout", "payout", -payout["amount"], currency, payout)
            for each in self._unpaid():
                each.update({"payout": payout["id"]} if each["currency"] == currency else {})

    def _unpaid(self):
        return [each for each in self.transactions if "payout" not in each]

    def _catch_up(self):
        self.books.log.catch_up()
        events, self._read = self.books.log.events[self._read :], len(self.books.log.events)
        for event in (event for event in events if event["type"] in _MOVEMENTS):
            source, (kind, category, sign) = event["data"]["object"], _MOVEMENTS[event["type"]]
            intent = self.books.intents[source["payment_intent"]]
            if category != "charge_failure" or intent.failed_late:
                currency = intent.params["currency"]
                currency, rate = self.conversions.get(currency, (currency, None))
                amount = round(source.get("amount", intent.params["amount"]) * (rate or 1))
                fee = {"charge": 30 + amount * 29 // 1000, "dispute": DISPUTE_FEE}.get(category, 0)
                self.add(kind, category, sign * amount, currency, source, fee, rate)
