"""Contacts, groups, custom fields and the blacklist."""

import functools
from collections.abc import Callable
from typing import Any

from django.db.models import Q, QuerySet
from django.http import JsonResponse

from accounts.roles import Permission
from messaging.contacts import rules
from messaging.contacts.fields import add_field, remove_field
from messaging.contacts.filters import find_contacts, in_groups
from messaging.contacts.models import Contact, Field, Group
from messaging.gateways import address_book
from messaging.gateways.calls import Call, Route
from messaging.gateways.smsapi.wire import ID, collection, each, hex_id, one, stamp
from messaging.optouts.models import OptOut
from messaging.optouts.rules import remove_opt_out
from messaging.preferences.rules import read_phone
from messaging.sends.reading.history import with_phone

_ALWAYS_SHOWN = dict.fromkeys(("idx", "birthday_date", "city", "source", "description"))


def _group(group: Group, size: int | None = None) -> dict[str, Any]:
    times = dict.fromkeys(("date_created", "date_updated"), stamp(group.customer.created_at))
    return {
        "id": hex_id(group),
        "name": group.name,
        "description": group.description,
        "idx": group.reference or None,
        "contacts_count": size,
        "created_by": "",
        "permissions": [],
    } | times


def _groups(call: Call, groups: list[Group]) -> list[dict[str, Any]]:
    sizes = rules.sizes_of(call.customer, groups)
    return [_group(group, sizes[group.id]) for group in groups]


def _contacts(contacts: list[Contact]) -> list[dict[str, Any]]:
    return [
        {
            **_ALWAYS_SHOWN,
            "gender": "undefined",
            **contact.fields,
            **{name: getattr(contact, name) for name in ("first_name", "last_name", "email")},
            **dict.fromkeys(("date_created", "date_updated"), stamp(contact.created_at)),
            "id": hex_id(contact),
            "phone_number": contact.phone.lstrip("+"),
            "groups": list(map(_group, groups)),
        }
        for contact, groups in address_book.with_groups(contacts)
    ]


def _matching_contacts(call: Call) -> QuerySet[Contact]:
    found = find_contacts(call.customer, {"search": call.text("q")})
    filters = {
        "phone": [read_phone(call.customer, typed).e164 for typed in call.texts("phone_number", ",")],
        **{name: call.texts(name, ",") for name in ("email", "first_name", "last_name")},
        **{f"fields__{name}": call.texts(name, ",") for name in ("gender", "birthday_date")},
    }
    if groups := [one(Group, call, group_id) for group_id in call.texts("group_id", ",")]:
        found = found.filter(in_groups(call.customer, groups))
    return found.filter(**{f"{name}__in": values for name, values in filters.items() if values})


def list_contacts(call: Call) -> dict[str, Any]:
    """List the contacts that match the call's filters, in the order that it asks for."""
    name, _space, direction = (call.text("order_by") or call.text("orderBy")).partition(" ")
    key = name if name in ("first_name", "last_name", "email") else "id"
    if direction.lower() == "desc":
        key = f"-{key}"
    return collection(call, _matching_contacts(call).order_by(key, "id"), _contacts)


def save_contact(call: Call, id: str = "") -> dict[str, Any]:
    """Add a contact, or change the one with this id."""
    given = {name: call.text(name) for name in call.names()}
    if phone := call.text("phone_number", required=not id):
        given["phone"] = phone
    contact = one(Contact, call, id) if id else Contact(customer=call.customer)
    return _contacts([address_book.save(contact, given)])[0]


def _one_contact(call: Call, id: str) -> QuerySet[Contact]:
    return Contact.objects.of(call.customer).filter(id=one(Contact, call, id).id)


def delete_contacts(call: Call, id: str = "") -> None:
    """Delete one contact, or without an id all that match the call's filters."""
    rules.apply_and_log(
        call.request, call.customer, _one_contact(call, id) if id else _matching_contacts(call), rules.BulkAction.DELETE
    )


def save_group(call: Call, id: str = "") -> dict[str, Any]:
    """Add a group, or change the one with this id."""
    call.refuse_any("contact_expire_after")
    group = one(Group, call, id) if id else Group(customer=call.customer)
    group.description = call.text("description")[:1000] or group.description
    group.reference = call.text("idx")[:255] or group.reference
    return _groups(call, [address_book.save_group(group, call.text("name") or group.name)])[0]


def delete_group(call: Call, id: str) -> None:
    """Delete a group, and with `delete_contacts` its members too."""
    group = one(Group, call, id)
    if call.flag("delete_contacts"):
        rules.apply_and_log(
            call.request,
            call.customer,
            Contact.objects.of(call.customer).filter(in_groups(call.customer, [group])),
            rules.BulkAction.DELETE,
        )
    rules.remove_group(group)


def list_groups(call: Call, contact: str = "") -> dict[str, Any]:
    """List the customer's groups, or only those that one contact is in."""
    found = Group.objects.of(call.customer).filter(Q(name=call.text("name")) if call.values("name") else Q())
    if contact:
        found = found.filter(id__in=one(Contact, call, contact).memberships.values("group"))
    return collection(call, found.order_by("id"), functools.partial(_groups, call))


def member(call: Call, group: str, contact: str) -> dict[str, Any]:
    """Return a contact if it is in the group. Otherwise it is not found."""
    return _contacts([_one_contact(call, contact).get(in_groups(call.customer, [one(Group, call, group)]))])[0]


def pin(call: Call, group: str, contact: str) -> JsonResponse:
    """Add a contact to a group, and answer with the contact."""
    rules.add_to_group(_one_contact(call, contact), one(Group, call, group))
    return JsonResponse(member(call, group, contact), status=201)


def pin_to_contact(call: Call, contact: str, group: str) -> dict[str, Any]:
    """Add a contact to a group, and answer with all of the contact's groups."""
    pin(call, group, contact)
    return list_groups(call, contact)


def unpin(call: Call, group: str, contact: str = "") -> None:
    """Take one contact out of a group, or without one all that match the call's filters."""
    rules.apply_to_many(
        call.customer,
        _one_contact(call, contact) if contact else _matching_contacts(call),
        rules.BulkAction.REMOVE,
        one(Group, call, group),
    )


def _field(field: Field) -> dict[str, Any]:
    return {"id": hex_id(field), "name": field.key, "type": field.type.upper()}


def create_field(call: Call) -> dict[str, Any]:
    """Add a custom field. One of a type that we do not have holds text."""
    kind = call.text("type").lower()
    return _field(
        add_field(call.customer, call.text("name", True)[:60], kind if kind in Field.Type.values else Field.Type.TEXT)
    )


def _opt_out(entry: OptOut) -> dict[str, Any]:
    return {
        "id": hex_id(entry),
        "phone_number": entry.phone.lstrip("+"),
        "expire_at": None,
        "created_at": stamp(entry.created_at),
    }


def _opt_outs(call: Call) -> QuerySet[OptOut]:
    return with_phone(OptOut.objects.of(call.customer), call.text("q") or call.text("phone_number")).order_by("id")


def add_opt_out(call: Call) -> dict[str, Any]:
    """Put a number on the blacklist, which is the customer's list of opt-outs."""
    call.refuse_any("expire_at")
    return _opt_out(address_book.add_opt_out(call.customer, call.text("phone_number", True)))


def delete_opt_outs(call: Call, id: str = "") -> None:
    """Delete one opt-out, or without an id all that match the call's search."""
    for entry in [one(OptOut, call, id)] if id else _opt_outs(call):
        remove_opt_out(call.request, entry)


_SERVED: dict[str, Callable[..., Any]] = {
    "GET contacts": list_contacts,
    f"GET contacts/{ID}": lambda call, id: _contacts([one(Contact, call, id)])[0],
    **dict.fromkeys(("POST contacts", f"PUT contacts/{ID}"), save_contact),
    **dict.fromkeys(("DELETE contacts", f"DELETE contacts/{ID}"), delete_contacts),
    **dict.fromkeys(("GET contacts/groups", f"GET contacts/{ID}/groups"), list_groups),
    f"GET contacts/groups/{ID}": lambda call, id: _groups(call, [one(Group, call, id)])[0],
    **dict.fromkeys(("POST contacts/groups", f"PUT contacts/groups/{ID}"), save_group),
    f"DELETE contacts/groups/{ID}": delete_group,
    f"GET contacts/groups/{ID}/members/{ID}": member,
    f"PUT contacts/groups/{ID}/members/{ID}": pin,
    **dict.fromkeys((f"DELETE contacts/groups/{ID}/members", f"DELETE contacts/groups/{ID}/members/{ID}"), unpin),
    f"PUT contacts/{ID}/groups/{ID}": pin_to_contact,
    f"DELETE contacts/{ID}/groups/{ID}": lambda call, contact, group: unpin(call, group, contact),
    "GET contacts/fields": lambda call: collection(call, Field.objects.of(call.customer), each(_field)),
    "POST contacts/fields": create_field,
    f"DELETE contacts/fields/{ID}": lambda call, id: remove_field(one(Field, call, id)),
    "GET blacklist/phone_numbers": lambda call: collection(call, _opt_outs(call), each(_opt_out)),
    "POST blacklist/phone_numbers": add_opt_out,
    **dict.fromkeys(("DELETE blacklist/phone_numbers", f"DELETE blacklist/phone_numbers/{ID}"), delete_opt_outs),
}
ROUTES = {name: Route(serve, Permission.CONTACTS, name.startswith("GET")) for name, serve in _SERVED.items()}
