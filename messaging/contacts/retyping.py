"""Changing a custom field's type, and with it every contact's value. No value is ever dropped."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from messaging.contacts import fields
from messaging.contacts.filters import Filter, find_contacts
from messaging.contacts.models import Contact, Field
from panel import sql
from panel.errors import Refusal

MISFITS_LISTED = 20
CHUNK = 5000
# Values that the readers would accept, but only by changing their meaning or dropping a part of them.
_LOSSY: dict[str, re.Pattern[str]] = {
    Field.Type.NUMBER: re.compile(r"[+-]?0[0-9].*|-?[1-9][0-9]{0,2}\.[0-9]{3}"),  # 007, or 1.500 for 1500.
    Field.Type.DATE: re.compile(r"-?[0-9]{1,7}(,[0-9]+)?|.*[0-9]:[0-9].*"),  # A number, or a date with an hour.
}
_REPLACE = """
    UPDATE contacts_contact SET fields = (fields - %(key)s::text) || changed.value
    FROM jsonb_to_recordset(%(changes)s::jsonb) changed (id bigint, value jsonb) WHERE contacts_contact.id = changed.id
"""


@dataclass(frozen=True)
class Misfit:
    """A contact's value that the new type cannot hold."""

    contact_id: int
    phone: str
    value: str


class ValuesDoNotFit(Exception):
    """Some values do not fit the new type, so nothing was changed. `first` lists a few of the `count`."""

    def __init__(self, count: int, first: Sequence[Misfit]) -> None:
        super().__init__(count)
        self.count = count
        self.first = first


def change_field(field: Field, label: str, type: str, set_aside: bool = False) -> Field | None:
    """Give a field a name and a type, whole or not at all.

    Values that do not fit raise ValuesDoNotFit. With `set_aside` they move to a new text field, which is returned.
    """
    with sql.try_lock("import", field.customer_id) as no_import, transaction.atomic():
        if not no_import:
            raise Refusal("busy", _("Your contacts are being imported or changed. Try again in a minute."), status=409)
        sql.lock("fields", field.customer_id)
        current = Field.objects.of(field.customer_id).select_for_update().filter(id=field.id).first()
        if current is None:
            raise Refusal("unknown_field", _("There is no field “%(key)s”.") % {"key": field.key})
        if label != current.label:
            fields.rename_field(current, label)
        return _change_type(current, type, set_aside) if type != current.type else None


def _change_type(field: Field, type: str, set_aside: bool) -> Field | None:
    old_type = field.type
    field.type = type
    field.save(update_fields=["type"])
    _check_saved_filters(field)
    misfits = (
        Misfit(contact_id, phone, text)
        for contact_id, phone, text in _values_of(field, old_type)
        if _converted(type, text) is None
    )
    first = list(itertools.islice(misfits, MISFITS_LISTED))
    count = len(first) + sum(1 for _misfit in misfits)
    if count and not set_aside:
        raise ValuesDoNotFit(count, first)
    aside = _add_field_beside(field) if count else None
    _convert_values(field, old_type, aside)
    return aside


def _check_saved_filters(field: Field) -> None:
    """Refuse the field's new type if a saved filter compares the field with a value of another type."""
    for group in fields.groups_filtering_by(field):
        try:
            find_contacts(field.customer_id, group.filter or Filter())
        except Refusal as refusal:
            message = _("Change the filter of the group “%(name)s” first: it would not work with this type. %(why)s")
            raise Refusal("field_in_use", message % {"name": group, "why": refusal}, status=409, field="type") from None


def _values_of(field: Field, stored_type: str) -> Iterator[tuple[int, str, str]]:
    """Yield the id, the phone and the value as it is shown, of each contact that has one."""
    filled = Contact.objects.of(field.customer_id).filter(fields__has_key=field.key).order_by("id")
    for contact_id, phone, stored in filled.values_list("id", "phone", "fields").iterator(CHUNK):
        yield contact_id, phone, fields.as_text(stored_type, stored[field.key])


def _converted(type: str, text: str) -> fields.Stored | None:
    """Return a value in the new type, or None if it does not fit."""
    if type in _LOSSY and _LOSSY[type].fullmatch(text):
        return None
    try:
        return fields.read_value(type, text)
    except ValueError:
        return None


def _add_field_beside(field: Field) -> Field:
    """Add a text field for the values that do not fit, under a name that is free."""
    existing = fields.fields_of(field.customer_id)
    labels = {other.label.lower() for other in existing.values()}
    for number in itertools.count(2):
        label = f"{field.label[:55]} {number}"
        key = f"{field.key[:32]}_{number}"
        if label.lower() not in labels and fields.key_for(key) not in existing:
            break
    return fields.add_field(field.customer, label, Field.Type.TEXT, key)


def _convert_values(field: Field, old_type: str, aside: Field | None) -> None:
    values = _values_of(field, old_type)
    while chunk := list(itertools.islice(values, CHUNK)):
        changes: list[dict[str, Any]] = []
        for contact_id, _phone, text in chunk:
            converted = _converted(field.type, text)
            value = {aside.key: text} if aside and converted is None else {field.key: converted}
            changes.append({"id": contact_id, "value": value})
        sql.rows(_REPLACE, {"key": field.key, "changes": sql.as_json(changes)})
