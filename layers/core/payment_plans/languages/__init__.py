"""The languages of payers' pages and notices."""
