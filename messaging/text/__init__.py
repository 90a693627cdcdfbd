"""Texts, phone numbers and sender names as pure functions: nothing here touches the database."""
