"""Groups, contacts and the blacklist."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import F

from accounts.models import Customer
from accounts.roles import Permission
from messaging.contacts import rules
from messaging.contacts.filters import find_contacts, groups_by_id, in_groups
from messaging.contacts.models import Contact, Group, Member
from messaging.gateways import address_book
from messaging.gateways.calls import Call, Route, as_text, invalid
from messaging.gateways.serwersms.wire import done, one, ordered, paged, stamp
from messaging.optouts.models import OptOut
from messaging.optouts.rules import opted_out, remove_opt_out
from messaging.preferences.rules import read_phone
from messaging.sends.reading.history import with_phone
from panel.errors import Refusal

_OWN = ("phone", "email", "first_name", "last_name")
_CUSTOM = ("company", "tax_id", "address", "city", "description")
MAX_IMPORTED = 10_000


def contact_fields(contact: Contact) -> dict[str, Any]:
    """Return a contact's id and the fields that SerwerSMS knows."""
    return {name: getattr(contact, name) for name in ("id", *_OWN)} | {
        name: contact.fields.get(name, "") for name in _CUSTOM
    }


def _groups(call: Call, groups: list[Group]) -> list[dict[str, Any]]:
    sizes = rules.sizes_of(call.customer, groups)
    return [{"id": group.id, "name": group.name, "count": sizes[group.id]} for group in groups]


def list_groups(call: Call) -> dict[str, Any]:
    """List the customer's groups, with their sizes."""
    found = Group.objects.of(call.customer).filter(name__icontains=call.text("search"))
    return paged(call, ordered(call, found, {"name": F("name")}), functools.partial(_groups, call))


def check_groups(call: Call) -> dict[str, Any]:
    """List the groups that a phone number is in."""
    members = Member.objects.of(call.customer).filter(contact__phone=_phone(call)).select_related("group")
    return {
        "items": [
            {"id": member.contact_id, "group_id": member.group_id, "group_name": member.group.name}
            for member in members
        ]
    }


def _contacts(call: Call, contacts: list[Contact]) -> list[dict[str, Any]]:
    barred = opted_out(call.customer.id, [contact.phone for contact in contacts])
    return [
        contact_fields(contact)
        | {
            "blacklist": contact.phone in barred,
            "group_id": groups[0].id if groups else 0,
            "group_name": groups[0].name if groups else "",
        }
        for contact, groups in address_book.with_groups(contacts)
    ]


def list_contacts(call: Call) -> dict[str, Any]:
    """List the contacts that match a search, in some groups or in none."""
    found = find_contacts(call.customer, {"search": call.text("search")})
    if call.text("group_id") == "none":
        found = found.filter(memberships=None)
    elif groups := groups_by_id(call.customer, call.numbers("group_id")):
        found = found.filter(in_groups(call.customer, groups))
    sortable = {name: F(name) for name in _OWN} | {name: F(f"fields__{name}") for name in _CUSTOM}
    return paged(call, ordered(call, found, sortable), functools.partial(_contacts, call))


def _given(call: Call) -> dict[str, str]:
    return {name: call.text(name) for name in call.names() if name in (*_OWN, *_CUSTOM)} | {
        "phone": call.text("phone", required=True)
    }


def _merge(customer: Customer, given: Mapping[str, str], groups: Iterable[Group]) -> Contact:
    """Add a contact, or update the one that has its number, and put it in the groups.

    SerwerSMS has a contact for each group, and we have one for each number.
    """
    known = Contact.objects.of(customer).filter(phone=read_phone(customer, given.get("phone", "")).e164)
    contact = address_book.save(known.first() or Contact(customer=customer), given)
    for group in groups:
        rules.add_to_group(known, group)
    return contact


def edit_contact(call: Call) -> dict[str, Any]:
    """Change a contact, and its groups if the call names any."""
    return done(
        address_book.save(
            one(Contact, call), _given(call), groups_by_id(call.customer, call.numbers("group_id")) or None
        )
    )


def import_contacts(call: Call) -> dict[str, Any]:
    """Add a list of contacts to a group, which is created if need be. A bad record is counted and passed over."""
    records = call.values("contact")
    correct = 0
    if len(records) > MAX_IMPORTED or not all(isinstance(record, dict) for record in records):
        raise invalid("contact")
    name = call.text("group_name", required=True)
    group = rules.find_group(call.customer, name) or address_book.save_group(Group(customer=call.customer), name)
    for record in records:
        with contextlib.suppress(Refusal, ValidationError), transaction.atomic():
            _merge(call.customer, {name: as_text(value, name) for name, value in record.items() if value}, [group])
            correct += 1
    return done(group) | {"correct": correct, "failed": len(records) - correct}


def delete_contact(call: Call) -> dict[str, Any]:
    """Delete the contact that the call's `id` names."""
    rules.apply_and_log(
        call.request,
        call.customer,
        Contact.objects.of(call.customer).filter(id=one(Contact, call).id),
        rules.BulkAction.DELETE,
    )
    return done()


def delete_group(call: Call) -> dict[str, Any]:
    """Delete a group. Its contacts stay."""
    rules.remove_group(one(Group, call))
    return done()


def _phone(call: Call) -> str:
    return read_phone(call.customer, call.text("phone", required=True)).e164


def list_opt_outs(call: Call) -> dict[str, Any]:
    """List the blacklist, which is the customer's list of opt-outs."""
    found = with_phone(OptOut.objects.of(call.customer), call.text("phone")).order_by("id")
    return paged(call, found, lambda page: [{"phone": entry.phone, "added": stamp(entry.created_at)} for entry in page])


def delete_opt_out(call: Call) -> dict[str, Any]:
    """Take a number off the blacklist."""
    remove_opt_out(call.request, OptOut.objects.of(call.customer).get(phone=_phone(call)))
    return done()


_READING: dict[str, Callable[[Call], Any]] = {
    "groups/index": list_groups,
    "groups/view": lambda call: _groups(call, [one(Group, call)])[0],
    "groups/check": check_groups,
    "contacts/index": list_contacts,
    "contacts/view": lambda call: _contacts(call, [one(Contact, call)])[0],
    "blacklist/index": list_opt_outs,
    "blacklist/check": lambda call: {"exists": bool(opted_out(call.customer.id, [_phone(call)]))},
}
_WRITING: dict[str, Callable[[Call], Any]] = {
    "groups/add": lambda call: done(address_book.save_group(Group(customer=call.customer), call.text("name", True))),
    "groups/edit": lambda call: done(address_book.save_group(one(Group, call), call.text("name", True))),
    "groups/delete": delete_group,
    "contacts/add": lambda call: done(
        _merge(call.customer, _given(call), groups_by_id(call.customer, call.numbers("group_id")))
    ),
    "contacts/edit": edit_contact,
    "contacts/import": import_contacts,
    "contacts/delete": delete_contact,
    "blacklist/add": lambda call: done(address_book.add_opt_out(call.customer, call.text("phone", True))),
    "blacklist/delete": delete_opt_out,
}
ROUTES = {name: Route(serve, Permission.CONTACTS, name in _READING) for name, serve in (_READING | _WRITING).items()}
