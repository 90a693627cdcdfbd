"""What the composer's lists offer. A choice that is gone stays in its list, marked, so that nothing is swapped."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext as _

from accounts.models import Customer
from messaging.contacts.models import Field, Group
from messaging.files.library import files_of
from messaging.sends.admitting.needs import Inventory
from messaging.text import phones
from panel.ids import is_id

Choices = list[tuple[Any, str]]


def groups(inventory: Inventory, existing: Iterable[Group], chosen: Iterable[object]) -> Choices:
    """Offer a customer's groups, after any chosen ones that have been deleted."""
    deleted = [group_id for group_id in _ids(chosen) if group_id not in inventory.groups]
    return [
        *((group_id, inventory.group_name(group_id)) for group_id in deleted),
        *((group.id, group.name) for group in existing),
    ]


def senders(approved: list[str], chosen: Iterable[str]) -> Choices:
    """Offer the approved senders, after any chosen one that is not approved."""
    lost = [name for name in dict.fromkeys(chosen) if name and name not in approved]
    return [
        *((name, _("%(name)s (not approved)") % {"name": name[:30]}) for name in lost),
        *((name, phones.readable(name)) for name in approved),
    ]


def files(customer: Customer, kind: str, chosen: Iterable[object]) -> Choices:
    """Offer the library's files of one kind, newest first, and any other chosen file."""
    chosen_ids = _ids(chosen)
    found = files_of(customer).filter(Q(is_listed=True, kind=kind) | Q(id__in=chosen_ids)).order_by("-id")
    names = {
        file.id: file.name if file.is_listed else _("%(name)s (not in the library)") % {"name": file.name}
        for file in found
    }
    return [*((file_id, _("A deleted file")) for file_id in chosen_ids if file_id not in names), *names.items()]


def date_fields(inventory: Inventory, chosen: Iterable[str]) -> Choices:
    """Offer the contacts' date fields, after any chosen one that is gone."""
    labels = {key: field.label for key, field in inventory.fields.items() if field.type == Field.Type.DATE}
    lost = [key for key in dict.fromkeys(chosen) if key and key.isprintable() and key not in labels]
    return [*((key, _("%(key)s (no such date field)") % {"key": key[:40]}) for key in lost), *labels.items()]


def paces(usual: Iterable[tuple[int, str]], chosen: Iterable[object]) -> Choices:
    """Offer the usual paces, and any other that was set through the API."""
    labels = dict(usual)
    for minutes in _ids(chosen):
        labels.setdefault(minutes, _("Over %(minutes)d min") % {"minutes": minutes})
    return sorted(labels.items())


def _ids(given: Iterable[object]) -> list[int]:
    return list(dict.fromkeys(int(str(each)) for each in given if is_id(str(each))))
