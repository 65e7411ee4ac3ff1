"""Short ways to say where a plan and its payments stand."""


def status(shop, plan):
    plan = shop.fresh(plan)
    return "/".join(filter(None, (plan["state"], plan["state_reason"])))


def states(shop, of):
    """Of a plan's payments, or of those of a consent's payer, oldest first."""
    return [payment["state"] for payment in payments(shop, of)]


def payments(shop, of):
    if of["id"].startswith("con_"):
        return shop.payments({"id": of["payment_plan_id"]}, customer_id=of["customer_id"])
    return shop.payments(of)


def consent_of(shop, plan):
    [consent] = shop.every(f"/payment_plans/{plan['id']}/consents")
    return consent


def totals(shop, plan):
    """Collected, and remaining."""
    plan = shop.fresh(plan)
    return plan["collected_cents"], plan["remaining_cents"]


def days(rows):
    return [row[0] for row in rows]


def amounts(rows):
    return [row[1] for row in rows]


def picked(thing, *fields):
    return tuple(thing[field] for field in fields)


def period(count, unit):
    return {"unit": unit, "count": count}


def upcoming(shop, plan, **query):
    return shop.get(f"/payment_plans/{plan['id']}/schedule", **query)["data"]


def on_the_tenth(*by_month):
    """The amounts of 2027's months from January on. None is a month with no payment."""
    return [(f"2027-{month:02}-10", cents) for month, cents in enumerate(by_month, 1) if cents]


def balance(shop, plan, **query):
    """The parts that are not 0."""
    shown = shop.get(f"/payment_plans/{plan['id']}/balance", **query).items()
    return {name.removesuffix("_cents"): cents for name, cents in shown if name.endswith("_cents") and cents}


def journal(shop, **query):
    """The day, kind and amount of each entry, oldest first."""
    return [(e["at"][:10], e["kind"], e["amount_cents"]) for e in shop.every("/journal_entries", **query)]
