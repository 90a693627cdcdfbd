"""People who must not be written to, and the link with which they ask for that. Start at `rules`."""
