"""Sending an SMS by writing an email to a secret address."""
