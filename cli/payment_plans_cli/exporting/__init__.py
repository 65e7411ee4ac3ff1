"""`payment-plans export`: plans, payments and the journal, read through the API and written as they come."""
