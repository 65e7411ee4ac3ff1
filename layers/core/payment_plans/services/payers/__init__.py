"""Customers and their consents."""
