"""What happens to a stored send: starting, editing, pausing, holding and stopping it. Start at `control`."""
