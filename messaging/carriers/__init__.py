"""The ways out: links to carriers, the routes between them, and a client for each protocol. Start at `base`."""
