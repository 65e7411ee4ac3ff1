"""Judges a commit by what it does to a customer's other plans. It uses none of the engine's rules."""

RULE = "an action on one plan changes no other"


def aimed_at(call):
    """The id of the plan that a call acts on, if it acts on one."""
    kind, _, rest = call.path.partition("/") if call else ("", "", "")
    return f"pp_{rest[3:29]}" if kind in ("payment_plans", "payment_intents") and rest else None


def rows_written(call, rows):
    """Of the commit in which a call makes its change."""
    own = aimed_at(call)
    plans = {child if kind == "payer" else f"pp_{an_id[3:29]}" for kind, an_id, child in _of_plans(rows)}
    if own and plans - {own}:
        yield RULE, f"{call} also wrote {sorted(plans - {own})}"


def customer_written(call, before, after, plans):
    """All their plans share the debit authorization, the instruments and the default."""
    own, route = aimed_at(call), call.route if call else "work"
    what, default = f"{after['id']}, after {route} {own or ''}", after["default"]
    if before["authorization"] != after["authorization"] and not route.endswith("debit_authorization"):
        yield RULE, f"{what}: the debit authorization became {after['authorization']}"
    if default in (before["default"], None):
        return
    if own:
        for plan in plans:
            if plan.id != own and _would_follow(plan, after["id"]):
                yield RULE, f"{what}: the default became {default}, which {plan.id} follows"
    elif not (route.startswith(("POST", "PUT")) and "payment_instruments" in route):
        yield RULE, f"{what}: the default became {default}, which nobody chose"


def named_instrument(plan, consent):
    """None if the payer follows their default."""
    held = plan["customer_id"] == consent["customer_id"]
    return consent["payment_instrument_id"] or (plan["payment_instrument_id"] if held else None)


def _would_follow(plan, customer_id):
    consent, shown = plan.consents.get(customer_id), plan.shown
    if not (consent and shown) or consent["state"] not in ("pending", "accepted"):
        return False
    revived = shown["state_reason"] == "payment_failed"
    return shown["state"] != "closed" and (revived or not named_instrument(shown, consent))


def _of_plans(rows):
    return (row for row in rows if row[0] in ("pp", "con", "payer", "pi"))
