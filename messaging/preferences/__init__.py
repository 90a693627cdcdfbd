"""A customer's own settings for sending: the country code, the default sender and sending hours."""
