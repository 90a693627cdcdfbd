"""The part of the audit log that a customer's owners may read: what was done in their account, and by whom."""

from dataclasses import dataclass
from datetime import datetime

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from accounts.audit import Action
from accounts.models import AuditEvent, Customer
from accounts.roles import Role
from panel.redaction import without_credentials

# Of all that the operator does, owners see only these. The rest may hold staff's notes and internal values.
OPERATORS_SHOWN_ACTIONS = (Action.TOKEN_CREATED, Action.TOKEN_REVOKED, Action.SENDER_REMOVED)

# The log stores these subjects in English, alone or as "contacts: 120".
_SUBJECTS = {
    "everything": _("All of the company's data"),
    "person": _("One person's data"),
    "contacts": _("Contacts"),
    "messages": _("Messages"),
    "opt-outs": _("Opt-outs"),
}
# Where a record was added or deleted, the event's details name its model.
_KINDS = {
    "contacts.group": _("Groups"),
    "contacts.field": _("Contact fields"),
    "sends.texttemplate": _("Templates"),
    "files.mediafile": _("Files"),
    "inbox.reaction": _("Forwarding and answers"),
    "webhooks.endpoint": _("Webhooks"),
}


@dataclass(frozen=True)
class Entry:
    """An event as an owner sees it."""

    time: datetime
    who: str
    address: str | None
    action: str
    subject: str


def events_of(customer: Customer) -> QuerySet[AuditEvent]:
    """Return the events that the customer's owners may see.

    Logins are not among them: they belong to a person, who may also work for other customers.
    """
    events = AuditEvent.objects.filter(customer=customer)
    return events.filter(by_operator=False) | events.filter(action__in=OPERATORS_SHOWN_ACTIONS)


def entry_for(event: AuditEvent) -> Entry:
    """Put an event into an owner's words. Which member of staff did something, and from where, stays private."""
    if event.by_operator:
        return Entry(event.created_at, str(_("Our staff")), None, event.get_action_display(), _subject_of(event))
    return Entry(event.created_at, event.actor, event.address, event.get_action_display(), _subject_of(event))


def _subject_of(event: AuditEvent) -> str:
    if event.action == Action.INVITED and event.details in Role.values:
        return f"{event.subject} ({Role(event.details).label})"
    if event.action == Action.OPT_OUT_REMOVED:
        return ""  # Its subject is the id of a row that is gone.
    if event.details in _KINDS:
        return f"{_KINDS[event.details]}: {without_credentials(event.subject)}"
    name, colon, count = event.subject.partition(":")
    if name in _SUBJECTS:
        return f"{_SUBJECTS[name]}{colon}{count}"
    return without_credentials(event.subject)
