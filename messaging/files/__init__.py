"""Files for MMS and voice messages. Start at `library`."""
