"""Making plans and changing them."""
