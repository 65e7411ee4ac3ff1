from typing import Annotated

from aws_lambda_powertools.event_handler.api_gateway import Router
from aws_lambda_powertools.event_handler.openapi.params import Query

from api.calls import answer, listed, session
from api.routes.plans import rows
from payment_plans.domain.accounts.payment import Payment
from payment_plans.domain.collection import payment_actions, reversals
from payment_plans.forms.changes import EditForm, RetryForm
from payment_plans.forms.merchants import NoFields, RefundForm, ReviewForm, SettledAs, SettleForm
from payment_plans.forms.queries import ChangeQuery, PaymentQuery
from payment_plans.services import lists
from payment_plans.services.agreements import payment_changes
from payment_plans.services.agreements.payment_changes import Amended, Amendment
from payment_plans.services.billing import payments, refunding
from payment_plans.services.session import Session
from payment_plans.views.base import ListView, Viewpoint
from payment_plans.views.payments import PaymentView, UpcomingView, payment_view, upcoming_view
from payment_plans.views.plans import ScheduleRow

router = Router()
PAYMENT = "/payment_intents/<payment_id>"


@router.get("/payment_intents")
def list_payments(query: Annotated[PaymentQuery, Query()]) -> ListView[PaymentView]:
    return listed(payment_view, lists.payments(session(), query))


@router.get(PAYMENT)
def get_payment(payment_id: str) -> PaymentView:
    return answer(payment_view, Session.get, Payment, payment_id)


@router.post(f"{PAYMENT}/approve")
def approve_payment(payment_id: str, body: NoFields = NoFields()) -> PaymentView:
    return answer(payment_view, payments.act, payment_id, payment_actions.approve)


@router.post(f"{PAYMENT}/retry")
def retry_payment(payment_id: str, body: RetryForm = RetryForm()) -> PaymentView:
    return answer(payment_view, payments.retry, payment_id, body.on)


@router.post(f"{PAYMENT}/cancel")
def cancel_payment(payment_id: str, body: NoFields = NoFields()) -> PaymentView:
    return answer(payment_view, payments.act, payment_id, payment_actions.cancel)


@router.post(f"{PAYMENT}/mark_paid")
def mark_payment_paid(payment_id: str, body: NoFields = NoFields()) -> PaymentView:
    return answer(payment_view, payments.act, payment_id, payment_actions.mark_paid)


@router.post(f"{PAYMENT}/refund")
def refund_payment(payment_id: str, body: RefundForm = RefundForm()) -> PaymentView:
    return answer(payment_view, refunding.refund, payment_id, body.amount_cents, bool(body.owed_again))


@router.post(f"{PAYMENT}/reverse")
def reverse_payment(payment_id: str, body: NoFields = NoFields()) -> PaymentView:
    return answer(payment_view, payments.act, payment_id, reversals.reverse)


@router.post(f"{PAYMENT}/settle")
def settle_payment(payment_id: str, body: SettleForm) -> PaymentView:
    return answer(payment_view, payments.settle, payment_id, body.outcome is SettledAs.SUCCEEDED)


@router.post(f"{PAYMENT}/review")
def review_payment(payment_id: str, body: ReviewForm) -> PaymentView:
    return answer(payment_view, payments.review, payment_id, body.paid_twice)


@router.put(PAYMENT)
def edit_payment(
    payment_id: str, body: EditForm, query: Annotated[ChangeQuery, Query()]
) -> UpcomingView | ListView[ScheduleRow]:
    return _amend(payment_changes.edit(payment_id, body), query)


@router.post(f"{PAYMENT}/skip")
def skip_payment(
    payment_id: str, query: Annotated[ChangeQuery, Query()], body: NoFields = NoFields()
) -> UpcomingView | ListView[ScheduleRow]:
    return _amend(payment_changes.skip(payment_id), query)


def _amend(amendment: Amendment[Amended], query: ChangeQuery) -> UpcomingView | ListView[ScheduleRow]:
    if query.preview:
        return rows(payment_changes.preview(session(), amendment, query.limit))
    return answer(_amended_view, payment_changes.apply, amendment)


def _amended_view(amended: Amended, seen: Viewpoint) -> UpcomingView:
    return upcoming_view(amended.payer, amended.payment, amended.currency, seen, skipped=amended.skipped)
