"""Everything about messages: who gets them, what they say, and how they reach a carrier. It may use `billing`,
`accounts` and `panel`.

Its subjects, lowest first. A subject's rules may import only from those above it in this list, and import-linter
checks that. Pages, forms, the API, admin and commands may use any.

    text         Pure functions: phone numbers, encodings, parts, placeholders, and a message's statuses
    preferences  A customer's own settings, such as sending hours
    ported       Numbers that have moved to another network
    senders      The names and numbers that messages leave from
    files        Files for MMS and voice messages
    optouts      People who must not be written to
    contacts     The address book: contacts, groups, imports
    carriers     The ways out: links, routes and their protocols
    sends        Admitting, storing, queueing and steering a send
    schedules    Recurring sends
    inbox        Inbound messages, and answering them
    dispatch     The worker that takes queued messages to carriers and stores their results
    reports      Figures and exports
    composer     The page on which people write a send
    gateways     The ways in besides the panel and the REST API: other vendors' APIs, SMPP, MM7 and email
    privacy      Retention, and erasing a person
    duties       The threads that start what is due
    onboarding   Adding a customer with everything they need
    demo         Invented customers with a history
    going_live   The admin's checklist for leaving the demo
"""
