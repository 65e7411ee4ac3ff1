"""The `payment-plans` command and the local sandbox. Nothing here is deployed."""

import payment_plans  # noqa: F401 - it finds this package's old modules too
