"""Plans that arrive from elsewhere, or leave, part-way."""
