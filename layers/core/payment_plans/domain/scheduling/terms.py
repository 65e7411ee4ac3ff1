"""What a payer agrees to."""

from datetime import date, datetime, time
from enum import StrEnum

from dateutil.relativedelta import relativedelta

from payment_plans.domain import time_zones
from payment_plans.domain.entity import Value
from payment_plans.domain.scheduling.business_days import BusinessDays


class Frequency(StrEnum):
    DAILY = "daily"
    WEEKLY = "weekly"
    MONTHLY = "monthly"
    QUARTERLY = "quarterly"
    YEARLY = "yearly"


class FailureBehaviour(StrEnum):
    RETRY = "retry"
    STOP = "stop"
    NEW_AT_END = "new_at_end"
    DOUBLE_UP = "double_up"
    DO_NOTHING = "do_nothing"


class InstrumentType(StrEnum):
    CARD = "card"
    BANK_DEBIT = "bank_debit"


class Unit(StrEnum):
    DAY = "day"
    MONTH = "month"
    YEAR = "year"


class Period(Value):
    unit: Unit
    count: int

    def after(self, day: date) -> date:
        if self.unit is Unit.DAY:
            return day + relativedelta(days=self.count)
        return day + relativedelta(months=self.count * (12 if self.unit is Unit.YEAR else 1))


class CustomPayment(Value):
    date: date
    amount_cents: int


BOUNDS = ("total_amount_cents", "total_count", "end_date", "ends_after")

# A custom schedule stands in for all of these.
CYCLE = (
    "frequency_type",
    "frequency_period",
    "start_date",
    "anniversary",
    "first_date",
    "trial_period",
    "recurring_amount_cents",
    "first_amount_cents",
    "until_further_notice",
    *BOUNDS,
)

# These decide which dates exist and what is already paid, so they are frozen once billing starts.
FOUNDATIONS = (
    "currency",
    "custom_schedule",
    "start_date",
    "frequency_type",
    "frequency_period",
    "anniversary",
    "first_date",
    "trial_period",
    "already_paid_count",
    "already_paid_cents",
    "bill_from",
)


class Terms(Value):
    currency: str
    start_date: date
    frequency_type: Frequency | None = None
    custom_schedule: tuple[CustomPayment, ...] | None = None
    business_days: BusinessDays | None = None
    frequency_period: int = 1
    recurring_amount_cents: int | None = None
    first_amount_cents: int | None = None
    setup_fee_cents: int = 0
    anniversary: int | None = None
    first_date: date | None = None
    trial_period: Period | None = None
    time_zone: str = "UTC"
    charge_time: time = time(3)
    total_amount_cents: int | None = None
    total_count: int | None = None
    end_date: date | None = None
    ends_after: Period | None = None
    until_further_notice: bool = False
    failure_behaviour: FailureBehaviour = FailureBehaviour.RETRY
    max_retries: int = 3
    retry_interval_days: int = 3
    retry_schedule_days: tuple[int, ...] | None = None
    failed_payment_fee_cents: int = 0
    payment_method: InstrumentType | None = None
    recipient_account_id: str | None = None
    already_paid_count: int = 0
    already_paid_cents: int = 0
    bill_from: date | None = None
    activate_when_ready: bool = False

    @property
    def bounded(self) -> bool:
        return not self.until_further_notice

    @property
    def bounds(self) -> list[str]:
        return [name for name in BOUNDS if getattr(self, name) is not None]

    @property
    def has_end(self) -> bool:
        return self.end_date is not None or self.ends_after is not None

    @property
    def begun_elsewhere(self) -> bool:
        return self.already_paid_count > 0 or self.already_paid_cents > 0

    @property
    def retry_gaps(self) -> tuple[int, ...]:
        """The days before each retry."""
        return self.retry_schedule_days or (self.retry_interval_days,) * self.max_retries

    @property
    def trial_end(self) -> date | None:
        trial = self.trial_period
        return trial.after(self.start_date) if trial and trial.count else None

    def today(self, now: datetime) -> date:
        return time_zones.local_date(now, self.time_zone)

    def process_at(self, day: date) -> datetime:
        return time_zones.instant_of(day, self.charge_time, self.time_zone)

    def start_of(self, day: date) -> datetime:
        return time_zones.instant_of(day, time(0), self.time_zone)
