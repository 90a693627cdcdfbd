"""Recurring sends. Each makes an ordinary send whenever it falls due. Start at `rules`."""
