"""The public pages of a sign-up link."""
