"""What is owed, and what money has moved."""
