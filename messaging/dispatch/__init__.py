"""The worker that takes queued messages to carriers and stores their results.

A bind is one connection to a carrier. Follow a message through these modules in order:

    worker      Starts the dispatcher inside a Celery worker
    dispatcher  Leases binds (`leases`), and runs a pump for each
    pump        Keeps one bind connected, claiming and storing
    claims      Takes batches from the queue, once `gates` lets them leave, and has `preparing` read their messages
    flow        Submits their parts within the link's window and rate
    results     Stores the carrier's answers, and settles the cost
    receipts    Applies delivery receipts to the parts that `matching` finds

Beside them, `callbacks` takes what HTTP carriers report, `sweep` clears what no bind will send, and `watching` warns
staff of a link that is down.
"""
