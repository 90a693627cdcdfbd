"""The ways in besides the panel and the REST API. Each turns its own kind of request into an order."""
