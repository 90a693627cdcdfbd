"""Which worker runs which task.

The queue `default` is for short tasks. A task that waits for an outside server, or
whose length grows with the data, is listed here and goes to the background worker. That worker has a thread for every
run that this table allows at once, so its tasks do not wait for each other either.
"""

from typing import NamedTuple

DEFAULT = "default"
OUTSIDE = "outside"
LONG = "long"
MAX_LARGE_IMPORTS = 4
MAX_SMALL_IMPORTS = 2
# For runs that only find that their task has no room, and end.
_SPARE_THREADS = 2


class Placement(NamedTuple):
    queue: str
    max_at_once: int = 1  # On all machines together. A further run is dropped, and beat makes up for it.


BACKGROUND_TASKS = {
    "panel.outbox.tasks.deliver_mail": Placement(OUTSIDE, 3),
    "messaging.gateways.tasks.read_mailbox": Placement(OUTSIDE),
    "billing.invoices.tasks.file_invoices": Placement(OUTSIDE),
    "messaging.contacts.imports.tasks.run_import": Placement(
        LONG, MAX_LARGE_IMPORTS + MAX_SMALL_IMPORTS + _SPARE_THREADS
    ),
    "messaging.contacts.imports.tasks.tend_imports": Placement(LONG),
    "messaging.dispatch.tasks.expire_receipts": Placement(LONG),
    "messaging.gateways.tasks.forget_report_endpoints": Placement(LONG),
    "messaging.carriers.simulator.tasks.forget_old_messages": Placement(LONG),
    "messaging.privacy.tasks.apply_retention": Placement(LONG),
    "billing.packages.tasks.tend_packages": Placement(LONG),
    "billing.contracts.tasks.tend_contracts": Placement(LONG),
    "billing.claims.tasks.grant_outage_refunds": Placement(LONG),
    "billing.periods.tasks.close_months": Placement(LONG),
    "billing.partners.tasks.credit_partners": Placement(LONG),
    "billing.payments.tasks.remind_of_debts": Placement(LONG),
    "billing.shares.tasks.watch_network_shares": Placement(LONG),
    "accounts.webhooks.tasks.forget_old_deliveries": Placement(LONG),
    "accounts.tasks.clear_sessions": Placement(LONG),
    "panel.cache.tasks.forget_expired_entries": Placement(LONG),
    "panel.forms.tasks.forget_old_forms": Placement(LONG),
}
BACKGROUND_THREADS = sum(each.max_at_once for each in BACKGROUND_TASKS.values()) + _SPARE_THREADS
