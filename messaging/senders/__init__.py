"""The names and numbers that messages leave from, and staff's approval of them. Start at `rules`."""
