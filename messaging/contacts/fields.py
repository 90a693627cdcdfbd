"""A contact's fields, built in and custom: their keys, and their values as typed, stored and shown."""

import re
from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import F, Func, JSONField, QuerySet, Value
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts.models import Customer
from messaging.contacts.models import Contact, Field, Group
from messaging.text import values
from messaging.text.placeholders import UNSUBSCRIBE
from panel import sql
from panel.errors import Refusal

MAX_FIELDS = 50
MAX_TEXT_LENGTH = 500
BUILT_IN = {
    "first_name": gettext_lazy("First name"),
    "last_name": gettext_lazy("Last name"),
    "phone": gettext_lazy("Phone"),
    "email": gettext_lazy("Email address"),
}
RESERVED_KEYS = {*BUILT_IN, UNSUBSCRIBE, "network", "consent_source", "consent_at", "opted_out"}
_POLISH_NAMES = {"imie": "first_name", "nazwisko": "last_name", "telefon": "phone"}
Stored = str | int | float | bool


def fields_of(customer: Customer | int) -> dict[str, Field]:
    """Return a customer's custom fields by their keys."""
    return {field.key: field for field in Field.objects.of(customer)}


def key_for(label: str) -> str:
    """Make a field's key from its label: Data urodzenia becomes data_urodzenia."""
    key = "_".join(re.findall(r"[^\W_]+", values.fold(label)))[:36].strip("_")
    # A key of digits alone would be taken for an index in a JSON lookup.
    return f"pole_{key}".strip("_") if not key or key in RESERVED_KEYS or key.replace("_", "").isdigit() else key


def field_key(placeholder: str, custom_keys: Collection[str]) -> str:
    """Return the key of the contact's field that a placeholder stands for, whether or not that field exists."""
    key = values.fold(placeholder)
    return key if key in custom_keys else _POLISH_NAMES.get(key, key)


def names_built_in_field(label: str) -> bool:
    """Tell whether a field with this label would pass for a built-in one, or take over its Polish placeholder."""
    return key_for(label) in _POLISH_NAMES or values.fold(label) in {
        values.fold(str(name)) for name in BUILT_IN.values()
    }


def placeholder_key(name: str, custom_keys: Collection[str]) -> str:
    """Return the key of the contact's field that a placeholder names, or raise Refusal if there is no such field."""
    key = field_key(name, custom_keys)
    if key in BUILT_IN or key in custom_keys:
        return key
    message = _("There is no field {{%(name)s}}. You can use: %(known)s.")
    known = ", ".join([*BUILT_IN, *custom_keys])
    raise Refusal("unknown_placeholder", message % {"name": name[:40], "known": known}, field="text")


@transaction.atomic
def add_field(customer: Customer, label: str, type: str, key: str = "") -> Field:
    """Add a custom field, unless its name is taken or the customer has too many."""
    sql.lock("fields", customer.id)
    existing = fields_of(customer)
    key = key_for(key or label)
    if key in existing or _is_taken(label, existing.values()):
        raise _name_taken()
    if len(existing) >= MAX_FIELDS:
        raise Refusal("too_many_fields", _("There can be at most 50 fields of your own."))
    return Field.objects.create(customer=customer, key=key, label=label, type=type)


@transaction.atomic
def rename_field(field: Field, label: str) -> None:
    """Change the name that a field is shown under. Its key stays, so texts and filters keep working."""
    sql.lock("fields", field.customer_id)
    if _is_taken(label, Field.objects.of(field.customer_id).exclude(id=field.id)):
        raise _name_taken()
    field.label = label
    field.save(update_fields=["label"])


def _is_taken(label: str, fields: Iterable[Field]) -> bool:
    return any(label.lower() == field.label.lower() for field in fields)


def _name_taken() -> Refusal:
    return Refusal("duplicate_field", _("There is a field with this name already."), status=409, field="label")


def groups_filtering_by(field: Field) -> QuerySet[Group]:
    """Return the saved filters that have a condition on a field."""
    return Group.objects.of(field.customer_id).filter(filter__conditions__contains=[{"field": field.key}])


@transaction.atomic
def remove_field(field: Field) -> None:
    """Delete a custom field and every contact's value of it, unless a saved filter uses it."""
    if using := groups_filtering_by(field).first():
        raise Refusal("field_in_use", _("The group “%(name)s” filters by this field.") % {"name": using}, status=409)
    Field.unscoped.select_for_update().filter(id=field.id).first()  # Before any contact, as `save_contact` locks them.
    without = Func(
        F("fields"), Value(field.key), template="%(expressions)s::text", arg_joiner=" - ", output_field=JSONField()
    )
    Contact.objects.of(field.customer_id).filter(fields__has_key=field.key).update(fields=without)
    field.delete()


def read_value(type: str, typed: str, month_first: bool = False) -> Stored | None:
    """Read what was typed as a value of this type, or raise ValueError. A blank gives None."""
    if type == Field.Type.TEXT:
        if len(typed) > MAX_TEXT_LENGTH:
            raise ValueError(typed)
        return typed or None
    if not typed or values.means_nothing(typed):
        return None
    if type == Field.Type.DATE:
        return values.read_date(typed, month_first)
    if type == Field.Type.BOOLEAN:
        return values.read_answer(typed)
    number = values.read_number(typed)
    return int(number) if number == int(number) else float(number)


def checked_value(field: Field, given: Any) -> Stored | None:
    """Read a value for a field, or raise a Refusal that says what the field takes."""
    try:
        if isinstance(given, dict | list):
            raise ValueError(given)
        return read_value(field.type, "" if given is None else str(given).strip())
    except ValueError:
        expected = {
            Field.Type.TEXT: _("at most 500 characters"),
            Field.Type.NUMBER: _("a number"),
            Field.Type.DATE: _("a date, such as 15.03.1990"),
            Field.Type.BOOLEAN: _("yes or no"),
        }[Field.Type(field.type)]
        message = _("“%(label)s” takes %(expected)s.") % {"label": field.label, "expected": expected}
        raise Refusal("invalid_field_value", message, field=f"field_{field.key}") from None


def as_text(type: str, value: Stored | None) -> str:
    """Spell a value for a message or a form. It is in Polish, as recipients are, whatever the sender's language."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "tak" if value else "nie"
    if not isinstance(value, str):
        return f"{Decimal(str(value)):f}".replace(".", ",")
    return ".".join(reversed(value.strip("-").split("-"))) if type == Field.Type.DATE else value


def as_cell(type: str, value: Stored | None) -> str | Decimal | date | None:
    """Turn a stored value into a spreadsheet's cell, keeping dates and numbers as such."""
    if value is None:
        return None
    if type == Field.Type.DATE and not str(value).startswith(values.NO_YEAR):
        return date.fromisoformat(str(value))
    return Decimal(str(value)) if type == Field.Type.NUMBER else as_text(type, value)
