"""The batches that wait for a carrier (`queue`), and moving messages to their next status (`statuses`)."""
