"""What payers do for themselves, from their link."""
