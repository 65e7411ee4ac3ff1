"""A record for each payment, newest first."""

from collections.abc import Iterator
from functools import lru_cache

from payment_plans_cli.client import API, Client, Json
from payment_plans_cli.columns import Column, Kind

COLUMNS = (
    *(Column(name, Kind.KEY) for name in ("id", "payment_plan_id", "plan_reference", "plan_name")),
    Column("customer_id", Kind.KEY),
    Column("sequence", Kind.COUNT),
    Column("kind", Kind.WORD),
    Column("date", Kind.DATE),
    Column("amount", Kind.MONEY, api_name="amount_cents"),
    *(Column(name, Kind.WORD) for name in ("currency", "state", "state_reason")),
    Column("owed", Kind.FLAG),
    Column("collected_amount", Kind.MONEY, api_name="collected_cents"),
    Column("refunded_amount", Kind.MONEY, api_name="refunded_cents"),
    Column("attempt_count", Kind.COUNT),
    *(Column(name, Kind.TEXT) for name in ("last_attempt_at", "gateway_code", "gateway_reference")),
    *(Column(name, Kind.TEXT) for name in ("next_attempt_at", "process_at")),
    Column("owed_amount", Kind.MONEY, api_name="owed_cents"),
    Column("returned_amount", Kind.MONEY, api_name="returned_cents"),
    Column("collection_date", Kind.DATE),
    Column("review", Kind.WORD),
    Column("dispute_state", Kind.WORD),
    Column("dispute_amount", Kind.MONEY, api_name="dispute_cents"),
    *(Column(name, Kind.TEXT) for name in ("dispute_reason", "dispute_reference")),
)
PLANS_REMEMBERED = 50_000


def records(client: Client, query: Json) -> Iterator[Json]:
    @lru_cache(maxsize=PLANS_REMEMBERED)
    def labels(plan_id: str) -> tuple[str | None, str]:
        plan = client.get(f"{API}/payment_plans/{plan_id}")
        return plan["reference"], plan["name"]

    for payment in client.every(f"{API}/payment_intents", **query):
        last = payment["attempts"][-1] if payment["attempts"] else {}
        disputes = payment.get("disputes") or [{}]
        dispute = next((each for each in disputes if each.get("state") in ("inquiry", "open")), disputes[-1])
        reference, name = labels(payment["payment_plan_id"])
        yield payment | {
            "plan_reference": reference,
            "plan_name": name,
            "attempt_count": len(payment["attempts"]),
            "last_attempt_at": last.get("at"),
            "gateway_code": last.get("code"),
            "gateway_reference": last.get("reference"),
            "dispute_state": dispute.get("state"),
            "dispute_cents": dispute.get("amount_cents"),
            "dispute_reason": dispute.get("reason"),
            "dispute_reference": dispute.get("reference"),
        }
