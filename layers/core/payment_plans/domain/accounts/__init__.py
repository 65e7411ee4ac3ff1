"""What one payer owes on one plan, and whether it may be taken."""
