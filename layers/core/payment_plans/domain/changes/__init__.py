"""Changing what one payer has yet to pay."""
