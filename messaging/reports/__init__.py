"""Figures about messages, and their exports. Start at `figures`."""
