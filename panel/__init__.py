"""The project's settings, its processes, and helpers that know no business rule. It uses no other package of ours.

Its subjects, lowest first. Each may import only from those above it in this list, and import-linter checks that.

    errors, home, ids, money, sql, queues, breaker   Refusals, PANEL_HOME, ids, amounts, plain SQL, and Celery's queues
    config                                           The settings that come from the environment
    memo, gathering, polling, places, background     Remembering, grouping, polling and sharing work
    broker, outbound, reading, conversions, outages  Redis, calling other servers, and reading what users send
    health, tables, runner                           /healthz, spreadsheets, and starting the processes
    celery, web                                      The Celery application, and the web server
    forms, outbox                                    What makes forms safe, and emails that wait to be sent
    dev                                              `./run dev`. It is not in the wheel

`compat` serves the names that earlier releases offered, and is the only part that reaches into the other packages.
"""

from panel.compat.finder import install

install()
