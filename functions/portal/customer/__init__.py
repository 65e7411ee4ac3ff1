"""The customer's own page, for all their plans, behind a link that expires."""
