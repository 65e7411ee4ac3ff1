"""Events, the endpoints that want them, and their delivery."""
