"""Who agreed to what: plans, customers, consents and payers."""
