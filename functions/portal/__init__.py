import payment_plans  # noqa: F401 - it finds this package's old modules too
