"""Storing admitted sends and reserving their cost. Start at `accepting.place`, and go on to `writer`."""
