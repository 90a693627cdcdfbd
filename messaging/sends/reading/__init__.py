"""Finding messages, and checking them against the books."""
