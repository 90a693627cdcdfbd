"""The panel's page for writing a message or a campaign, now, for later or recurring."""
