"""Deciding whether a send may go, who gets it and what it costs. Start at `admission.admit`."""
