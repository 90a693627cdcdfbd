"""The customer's pages about sends, saved texts and sending preferences."""
