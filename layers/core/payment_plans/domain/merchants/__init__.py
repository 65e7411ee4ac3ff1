"""Merchants and those who act for them."""
