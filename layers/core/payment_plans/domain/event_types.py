"""Everything that a webhook can report."""

from enum import StrEnum


class EventType(StrEnum):
    PLAN_ACTIVATED = "payment_plan.activated"
    PLAN_SUSPENDED = "payment_plan.suspended"
    PLAN_DEACTIVATED = "payment_plan.deactivated"
    PLAN_REVERTED = "payment_plan.reverted"
    PLAN_CLOSED = "payment_plan.closed"
    PLAN_UPDATED = "payment_plan.updated"
    PLAN_OVERPAID = "payment_plan.overpaid"
    PAYMENT_SUCCEEDED = "payment_intent.succeeded"
    PAYMENT_FAILED = "payment_intent.failed"
    PAYMENT_REQUIRES_APPROVAL = "payment_intent.requires_approval"
    PAYMENT_CANCELED = "payment_intent.canceled"
    PAYMENT_RETURNED = "payment_intent.returned"
    PAYMENT_REFUNDED = "payment_intent.refunded"
    PAYMENT_REFUND_FAILED = "payment_intent.refund_failed"
    PAYMENT_REVERSED = "payment_intent.reversed"
    PAYMENT_UPCOMING = "payment_intent.upcoming"
    CONSENT_REQUESTED = "consent.requested"
    CONSENT_ACCEPTED = "consent.accepted"
    CONSENT_DECLINED = "consent.declined"
    CONSENT_CANCELED = "consent.canceled"
    CONSENT_REVOKED = "consent.revoked"
