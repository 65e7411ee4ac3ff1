"""Merchants, their keys, their staff and their sign-ins."""
