"""The account's events. Each comes of a difference between an object and how it was last seen."""

from tests.gateways.stand_in.objects import TAKES_FUNDS

_CLOSED = ("won", "lost", "warning_closed", "prevented")


class EventLog:
    def __init__(self, books):
        self.books, self.events = books, []
        self._seen, self._sent = {}, 0

    def unsent(self):
        self.catch_up()
        events, self._sent = self.events[self._sent :], len(self.events)
        return events

    def catch_up(self):
        now = self.books.now()
        for shown in list(self._objects(now)):
            before, self._seen[shown["id"]] = self._seen.get(shown["id"]), shown
            for kind in _changes(before or {}, shown) if before != shown else ():
                own = {"id": f"evt_{len(self.events):06d}", "object": "event", "type": kind}
                self.events.append(own | {"created": int(now.timestamp()), "data": {"object": shown}})

    def _objects(self, now):
        books = self.books
        yield from (method.show() for method in books.methods.values())
        for intent in books.intents.values():
            yield intent.show(now)
            yield from [] if intent.forced_status else [intent.charge(now)]
            yield from intent.disputes(now)
            yield from (refund.show() for refund in intent.refunds)
        yield from (each.show(now) for each in (*books.mandates.values(), *books.setup_intents.values()))
        yield from (dict(session) for session in books.sessions.values())


def _changes(before, after):
    was, status = before.get("status"), after.get("status")
    match after["object"]:
        case "payment_method" if before.get("customer"):
            yield f"payment_method.{'automatically_updated' if after['customer'] else 'detached'}"
        case "charge" if after["amount_refunded"] > before.get("amount_refunded", 0):
            yield "charge.refunded"
        case _ if was == status:
            return
        case "payment_intent" if status != "requires_confirmation":
            yield f"payment_intent.{'payment_failed' if status == 'requires_payment_method' else status}"
        case "charge" | "setup_intent":
            yield f"{after['object']}.{status}"
        case "dispute":
            yield f"charge.dispute.{'created' if not was else 'closed' if status in _CLOSED else 'updated'}"
            if (was in TAKES_FUNDS) != (status in TAKES_FUNDS):
                yield f"charge.dispute.funds_{'reinstated' if was in TAKES_FUNDS else 'withdrawn'}"
        case "refund":
            yield f"refund.{'created' if not was else 'failed' if status == 'failed' else 'updated'}"
        case "mandate" if was:
            yield "mandate.updated"
        case "checkout.session" if status == "complete":
            yield "checkout.session.completed"
