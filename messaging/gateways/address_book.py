"""Contacts as other vendors see them. What we have no column for is kept in custom fields."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from django.utils import translation
from django.utils.translation import gettext_lazy as _

from accounts.models import Customer
from messaging.contacts import rules
from messaging.contacts.fields import fields_of
from messaging.contacts.models import Contact, Field, Group, Member
from messaging.optouts.models import OptOut
from messaging.optouts.rules import opt_out
from messaging.preferences.rules import read_phone
from messaging.sends.models import TextTemplate

_LABELS = {
    "company": _("Company"),
    "tax_id": "NIP",
    "address": _("Address"),
    "city": _("City"),
    "description": _("Description"),
    "gender": _("Gender"),
    "birthday_date": _("Date of birth"),
    "source": _("Origin"),
    "idx": "idx",
}


def save(contact: Contact, given: Mapping[str, str], groups: Sequence[Group] | None = None) -> Contact:
    """Save a contact from another vendor's parameters, creating the custom fields that they need.

    Keys that are neither columns nor fields are passed over.
    """
    customer = contact.customer
    with translation.override(customer.language):
        for key in _LABELS:
            if not given.get(key):
                continue
            kind = Field.Type.DATE if key == "birthday_date" else Field.Type.TEXT
            Field.unscoped.get_or_create(
                customer=customer, key=key, defaults={"label": str(_LABELS[key]), "type": kind}
            )
    columns = {name: given[name] for name in given.keys() & {"phone", "first_name", "last_name", "email"}}
    for name in columns.keys() - {"phone"}:
        getattr(Contact, name).field.clean(columns[name], contact)
    return rules.save_contact(
        contact, columns | {"fields": {key: given[key] for key in given.keys() & fields_of(customer)}}, groups
    )


def with_groups(contacts: Iterable[Contact]) -> list[tuple[Contact, list[Group]]]:
    """Pair each contact with its groups, in one query."""
    contacts = list(contacts)
    found = defaultdict(list)
    for member in Member.unscoped.filter(contact__in=contacts).select_related("group").order_by("group"):
        found[member.contact_id].append(member.group)
    return [(contact, found[contact.id]) for contact in contacts]


def save_group(group: Group, name: str) -> Group:
    """Check a name, and save the group under it."""
    return rules.save_group(group, Group.name.field.clean(name.strip(), group))


def save_template(template: TextTemplate, name: str, text: str) -> TextTemplate:
    """Check and save a text template. A blank name or text leaves the present one."""
    template.name = name or template.name
    template.text = text or template.text
    template.full_clean()
    template.save()
    return template


def add_opt_out(customer: Customer, typed: str) -> OptOut:
    """Opt a number out, and return its entry, whether new or not."""
    phone = read_phone(customer, typed).e164
    opt_out(customer, [phone], OptOut.Source.API)
    return OptOut.objects.of(customer).get(phone=phone)
