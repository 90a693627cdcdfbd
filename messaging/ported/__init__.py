"""Numbers that have moved to another network, which changes their price and route."""
