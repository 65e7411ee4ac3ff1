"""From terms to the date and amount of each payment."""
