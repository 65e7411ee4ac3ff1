"""SynchPay's routes and field names, translated onto the same use cases. No rule lives here."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from enum import StrEnum
from typing import Annotated

from aws_lambda_powertools.event_handler.api_gateway import Router
from pydantic import Field

from api.calls import answer, created, session
from payment_plans.domain.agreements.consent import Consent
from payment_plans.domain.agreements.plan import Plan
from payment_plans.domain.agreements.plan_states import Action, PlanState, Reason
from payment_plans.domain.errors import Refusal
from payment_plans.domain.scheduling.terms import Frequency
from payment_plans.forms.fields import Cents, Currency, Day, Form, Phone, Word, Zone, choice
from payment_plans.forms.merchants import NoFields
from payment_plans.forms.people import InvitationForm
from payment_plans.forms.plans import PlanForm, SuspendForm
from payment_plans.services.agreements import lifecycle, plans
from payment_plans.services.payers import consents, customers
from payment_plans.services.session import Session
from payment_plans.views.base import View, Viewpoint
from payment_plans.views.people import consent_view, link_of
from payment_plans.views.plans import plan_view

router = Router()
PLAN = "/payment/plan/<plan_id>"


class Interval(StrEnum):
    DAY = "Day"
    WEEK = "Week"
    MONTH = "Month"
    QUARTER = "Quarter"
    YEAR = "Year"


_FREQUENCIES = dict(zip(Interval, Frequency, strict=True))
_INTERVALS = dict(zip(Frequency, Interval, strict=True))
_STATUSES = {
    (PlanState.PENDING, None): "Draft",
    (PlanState.ACTIVE, None): "Active",
    (PlanState.SUSPENDED, Reason.PAYMENT_FAILED): "Failed",
    (PlanState.SUSPENDED, Reason.REQUESTED): "Paused",
    (PlanState.DEACTIVATED, None): "Paused",
    (PlanState.CLOSED, Reason.CANCELED): "Canceled",
    (PlanState.CLOSED, Reason.COMPLETED): "Completed",
}
_THEIR_NAMES = {
    "recurring_amount_cents": "Amount.Value",
    "currency": "Amount.CurrencyCode",
    "recipient_account_id": "RecipientBankAccountId",
    "frequency_period": "IntervalValue",
    "customer_id": "SenderSynchProfileId",
    "phone": "PhoneNumber",
}


class SynchAmount(Form):
    Value: Cents
    CurrencyCode: Currency


class SynchPlanForm(Form):
    Amount: SynchAmount
    RecipientBankAccountId: Word
    StartDate: Day
    TimeZone: Zone
    IntervalValue: int = Field(strict=True, ge=1)
    IntervalUnit: Annotated[Interval, choice(Interval)]


class SynchConsentForm(Form):
    SenderSynchProfileId: Word | None = None
    PhoneNumber: Phone | None = None


class SynchAmountView(View):
    Value: int | None
    CurrencyCode: str


class SynchPlanView(View):
    PaymentPlanId: str
    Status: str
    Amount: SynchAmountView
    RecipientBankAccountId: str | None
    StartDate: date
    TimeZone: str
    IntervalValue: int
    IntervalUnit: Interval | None
    NextPaymentDate: date | None


class SynchConsentView(View):
    ConsentId: str
    Status: str
    Url: str


@router.post("/payment/plan", status_code=201)
def synchpay_create_plan(body: SynchPlanForm) -> SynchPlanView:
    form = PlanForm.model_construct(
        name="Payment plan",
        recurring_amount_cents=body.Amount.Value,
        currency=body.Amount.CurrencyCode,
        recipient_account_id=body.RecipientBankAccountId,
        start_date=body.StartDate,
        time_zone=body.TimeZone,
        frequency_type=_FREQUENCIES[body.IntervalUnit],
        frequency_period=body.IntervalValue,
        until_further_notice=True,
    )
    with _in_their_words():
        return created(_plan_view, plans.create, form)


@router.get(PLAN)
def synchpay_get_plan(plan_id: str) -> SynchPlanView:
    return answer(_plan_view, Session.get, Plan, plan_id)


@router.post(f"{PLAN}/consent", status_code=201)
def synchpay_create_consent(plan_id: str, body: SynchConsentForm) -> SynchConsentView:
    profile = body.SenderSynchProfileId
    if profile:
        form = InvitationForm.model_construct(customer_id=customers.id_for(session(), profile))
    else:
        form = InvitationForm.model_construct(phone=body.PhoneNumber)
    with _in_their_words():
        return created(_consent_view, consents.invite, plan_id, form)


@router.put(f"{PLAN}/activate")
def synchpay_activate_plan(plan_id: str, body: NoFields = NoFields()) -> SynchPlanView:
    return answer(_plan_view, lifecycle.activate_or_resume, plan_id)


@router.put(f"{PLAN}/pause")
def synchpay_pause_plan(plan_id: str, body: NoFields = NoFields()) -> SynchPlanView:
    return answer(_plan_view, lifecycle.suspend, plan_id, SuspendForm())


@router.put(f"{PLAN}/cancel")
def synchpay_cancel_plan(plan_id: str, body: NoFields = NoFields()) -> SynchPlanView:
    return answer(_plan_view, lifecycle.stop, plan_id, Action.CLOSE)


@contextmanager
def _in_their_words() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        refusal.rename(_THEIR_NAMES)
        raise


def _plan_view(plan: Plan, seen: Viewpoint) -> SynchPlanView:
    ours = plan_view(plan, seen)
    return SynchPlanView(
        PaymentPlanId=ours.id,
        Status=_STATUSES[ours.state, ours.state_reason],
        Amount=SynchAmountView(Value=ours.recurring_amount_cents, CurrencyCode=ours.currency),
        RecipientBankAccountId=ours.recipient_account_id,
        StartDate=ours.start_date,
        TimeZone=ours.time_zone,
        IntervalValue=ours.frequency_period,
        IntervalUnit=_INTERVALS[ours.frequency_type] if ours.frequency_type else None,
        NextPaymentDate=ours.next_payment_date,
    )


def _consent_view(consent: Consent, seen: Viewpoint) -> SynchConsentView:
    ours = consent_view(consent, seen)
    return SynchConsentView(ConsentId=ours.id, Status=ours.state.capitalize(), Url=link_of(consent, seen))
