"""Merchants, their keys and their sign-ins."""
