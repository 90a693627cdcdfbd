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
    """Keys that are neither columns nor fields are passed over."""
    customer = contact.customer
    with translation.override(customer.language):
        for key in (each for each in _LABELS if given.get(each)):
            kind = Field.Type.DATE if key == "birthday_date" else Field.Type.TEXT
            Field.unscoped.get_or_create(
                customer=customer, key=key, defaults={"label": str(_LABELS[key]), "type": kind}
            )
    own = {name: given[name] for name in given.keys() & {"phone", "first_name", "last_name", "email"}}
    for name in own.keys() - {"phone"}:
        getattr(Contact, name).field.clean(own[name], contact)
    return rules.save_contact(
        contact, own | {"fields": {key: given[key] for key in given.keys() & fields_of(customer)}}, groups
    )


def with_groups(contacts: Iterable[Contact]) -> list[tuple[Contact, list[Group]]]:
    contacts = list(contacts)
    found = defaultdict(list)
    for member in Member.unscoped.filter(contact__in=contacts).select_related("group").order_by("group"):
        found[member.contact_id].append(member.group)
    return [(each, found[each.id]) for each in contacts]


def save_group(group: Group, name: str) -> Group:
    return rules.save_group(group, Group.name.field.clean(name.strip(), group))


def save_template(template: TextTemplate, name: str, text: str) -> TextTemplate:
    template.name = name or template.name
    template.text = text or template.text
    template.full_clean()
    template.save()
    return template


def add_opt_out(customer: Customer, typed: str) -> OptOut:
    phone = read_phone(customer, typed).e164
    opt_out(customer, [phone], OptOut.Source.API)
    return OptOut.objects.of(customer).get(phone=phone)
