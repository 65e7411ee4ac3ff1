"""Webhooks to subscribers, and notices to payers."""
