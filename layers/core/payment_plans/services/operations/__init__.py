"""What an operator or the staff look at and mend."""
