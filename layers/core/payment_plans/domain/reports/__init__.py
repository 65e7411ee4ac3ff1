"""What each report counts, and how far one has got."""
