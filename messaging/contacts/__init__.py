"""The address book: contacts, their custom fields, groups and imports. Start at `rules`."""
