"""Asking for reports, and reading them."""
