"""Forgetting old texts and numbers, erasing one person, and exporting all of a customer's data."""
