"""What another stack needs to carry a plan on."""

from datetime import date

from payment_plans.domain.agreements.plan_states import PlanState
from payment_plans.domain.import_export.export_state import ExportState
from payment_plans.domain.scheduling.progress import Day
from payment_plans.views.base import View, Viewpoint
from payment_plans.views.plans import CustomPaymentView, TermsView, terms_fields


class PaymentEditView(View):
    cycle_date: date
    date: Day | None
    amount_cents: int | None
    skip: bool


class HandoverView(View):
    """`terms` is null for a plan that is closed, or that no terms can carry on."""

    state: PlanState
    suspend_on: date | None
    resume_on: date | None
    customer_id: str | None
    payment_instrument_id: str | None
    terms: TermsView | None
    already_owed: list[CustomPaymentView]
    payment_edits: list[PaymentEditView]
    left_behind: list[str]
    automatic: bool | None = None
    automatic_limit_cents: int | None = None


def handover_view(handover: ExportState, seen: Viewpoint) -> HandoverView:
    terms, takeover = handover.terms, handover.takeover
    return HandoverView(
        state=handover.state,
        suspend_on=handover.suspend_on,
        resume_on=handover.resume_on,
        customer_id=handover.customer_id,
        payment_instrument_id=handover.instrument_id,
        terms=TermsView(**terms_fields(terms, handover.limits)) if terms else None,
        already_owed=[CustomPaymentView(**dict(payment)) for payment in takeover.owed],
        payment_edits=[
            PaymentEditView(cycle_date=e.slot, date=e.date, amount_cents=e.amount_cents, skip=e.skipped)
            for e in takeover.edits
        ],
        left_behind=list(handover.left_behind),
        automatic=handover.automatic,
        automatic_limit_cents=handover.automatic_limit_cents,
    )
