"""What a link still does once its consent has ended: receipts, texts, and the way to all plans."""

from payment_plans.domain.agreements.customer import Customer
from payment_plans.services import account_store
from payment_plans.services.self_service import payer_links
from payment_plans.web import Reply
from portal.payer.visit import PayerVisit
from portal.receipts import Receipt
from portal.routing import Routes

routes = Routes()


@routes.get("/receipts/([0-9]{1,7})")
def receipt(visit: PayerVisit, sequence: str) -> Reply:
    account = payer_links.look(visit.session, visit.link).account
    if account is None:
        return visit.go("")
    payment_id = account.payer.key.payment_id(int(sequence))
    found = visit.session.read(lambda tx: account_store.open_payment(tx, payment_id))
    return visit.page("payer/receipt.html", receipt=Receipt(*found))


@routes.form("/texts")
def texts(visit: PayerVisit) -> Reply:
    session, link = visit.session, visit.link
    if visit.posted:
        opt_out = visit.fields.get("text_opt_out") != "no"
        return visit.change(lambda: payer_links.opt_out_of_texts(session, link, opt_out), "/texts?done=saved")
    customer = session.get(Customer, payer_links.look(session, link).consent.customer_id)
    return visit.page("payer/texts.html", customer=customer)


@routes.post("/portal_link")
def mail_portal_link(visit: PayerVisit) -> Reply:
    return visit.change(
        lambda: payer_links.request_portal_link(visit.session, visit.link, visit.language_seen),
        "?done=mailed",
    )
