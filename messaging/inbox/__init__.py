"""Messages from phones: `receiving` stores them, `reactions` acts on them, and `rentals` gives them numbers."""
