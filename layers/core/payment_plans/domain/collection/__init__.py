"""Creating, claiming and settling payments."""
