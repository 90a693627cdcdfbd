"""For each module of a release, the names that it no longer has, and where they are now."""

_BILLING = "panel.compat.billing:"
_DISPATCH = "panel.compat.dispatch:"
_HELPERS = "panel.compat.helpers:"
_SENDS = "panel.compat.sends:"
_TASKS = "panel.compat.tasks:"

MOVED: dict[str, dict[str, str]] = {
    "billing.ledger.postings": {"RESERVING": _BILLING + "RESERVING"},
    "billing.packages.funds": {"Reservation": _BILLING + "Reservation"},
    "messaging.dispatch.claims": {"CONTRACT_RECHECK": _DISPATCH + "CONTRACT_RECHECK"},
    "messaging.dispatch.queue": {
        "reconsider": _DISPATCH + "reconsider",
        "requeue": _DISPATCH + "requeue",
        "withdraw": _DISPATCH + "withdraw",
    },
    "messaging.dispatch.sweep": {"BATCHES_AT_ONCE": "messaging.dispatch.queue:MAX_BATCHES_DROPPED"},
    "messaging.dispatch.tasks": {"sweep_queue": _TASKS + "sweep_queue"},
    "messaging.gateways.direct.submissions": {"submit": _SENDS + "submit"},
    "messaging.gateways.sending": {"send_through": _SENDS + "send_through"},
    "messaging.inbox.tasks": {"react_to_inbound": _TASKS + "react_to_inbound"},
    "messaging.schedules.rules": {"fire": _SENDS + "fire"},
    "messaging.schedules.tasks": {
        "fire_due_schedules": _TASKS + "fire_due_schedules",
        "fire_schedule": _TASKS + "fire_schedule",
    },
    "messaging.sends.accepting": {
        "STORED_AT_ONCE": "messaging.sends.storing:MAX_STORED_AT_ONCE",
        "describe": "messaging.sends.approval:describe",
        "nobody_to_send_to": "messaging.sends.admission:nobody_to_send_to",
        "request_digest": "messaging.sends.orders:request_digest",
        "store": _SENDS + "store",
    },
    "messaging.sends.expansion": {
        "COLUMNS": _SENDS + "COLUMNS",
        "INSERTION": _SENDS + "INSERTION",
        "expand_send": _TASKS + "expand_send",
        "store_messages": _SENDS + "store_messages",
        "values_of": _SENDS + "values_of",
    },
    "messaging.sends.quotas": {"count_against_limit": _SENDS + "count_against_limit"},
    "messaging.sends.shortcut": {
        "Wanted": _SENDS + "Wanted",
        "store_group": _SENDS + "store_group",
        "try_to_store": _SENDS + "try_to_store",
    },
    "messaging.sends.starting": {"start": _SENDS + "start"},
    "messaging.sends.tasks": {
        "expand_forgotten_sends": _TASKS + "expand_forgotten_sends",
        "start_due_sends": _TASKS + "start_due_sends",
        "start_send": _TASKS + "start_send",
    },
    "panel.combining": {
        "Combiner": _HELPERS + "Combiner",
        "Item": _HELPERS + "Item",
        "Result": _HELPERS + "Result",
        "LONGEST_WAIT": _HELPERS + "LONGEST_WAIT",
        "MOST_KEYS": _HELPERS + "MOST_KEYS",
    },
    "panel.memo": {
        "MOST_RESULTS": "panel.memo:MAX_RESULTS_OF_A_CUSTOMER",
        "REVISION": _HELPERS + "REVISION",
        "remembering": _HELPERS + "remembering",
        "watch": _HELPERS + "watch",
    },
    "panel.sql": {
        "insertion": _HELPERS + "insertion",
        "next_id": _HELPERS + "next_id",
        "row_of": _HELPERS + "row_of",
    },
    "panel.tables.files": {"UNPACK_SECONDS": "panel.conversions:MAX_SECONDS"},
    "panel.tables.unpack": {
        "MOST_MEMORY": "panel.conversions:MAX_MEMORY",
        "PASSWORD_STATUS": _HELPERS + "PASSWORD_STATUS",
        "UNREADABLE_STATUS": _HELPERS + "UNREADABLE_STATUS",
    },
}
