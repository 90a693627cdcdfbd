"""Reading bank statements, as pure functions."""
