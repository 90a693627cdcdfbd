"""A send is one request to write to one or more people, and a message is one recipient's copy of it.

Its parts, lowest first. Each may import only from those above it in this list.

    models     Sends, messages and slices
    queueing   The batches that wait for a carrier, and moving messages to their next status
    admitting  Whether a send may go, who gets it, and what it costs. It stores nothing
    writing    Storing admitted sends and reserving their cost. `writing.accepting` is the door for every new send
    steering   Starting, editing, pausing, holding and stopping a stored send
    reading    Finding messages, and checking them against the books

docs/architecture.md follows one send through them.
"""
