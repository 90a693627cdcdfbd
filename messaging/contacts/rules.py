"""Changing contacts and groups, for the panel and the API."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from django.db import IntegrityError, models, transaction
from django.db.models import Count, QuerySet, Value
from django.db.models.functions import Lower
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts import audit
from accounts.models import Customer
from messaging.contacts.fields import checked_value, fields_of
from messaging.contacts.filters import Filter, find_contacts, groups_by_id
from messaging.contacts.models import Contact, Field, Group, Member
from messaging.optouts.models import OptOut
from messaging.optouts.rules import opt_out
from messaging.preferences.rules import read_phone
from messaging.text import tidy
from messaging.text.values import polish_order
from panel import sql
from panel.errors import Refusal

MAX_GROUPS = 10_000


class BulkAction(models.TextChoices):
    """What can be done to many contacts at once."""

    ADD = "add_to_group", _("Add to a group")
    REMOVE = "remove_from_group", _("Remove from a group")
    OPT_OUT = "opt_out", _("Opt out of SMS, MMS and calls")
    DELETE = "delete", _("Delete")


@transaction.atomic
def save_contact(contact: Contact, given: Mapping[str, Any], groups: Sequence[Group] | None = None) -> Contact:
    """Check and save a contact. Given `groups`, those become its only groups.

    Only what is given changes. Custom values are under `fields`, where a blank one is removed.
    """
    for name in given.keys() & {"first_name", "last_name", "email", "consent_source", "consent_at"}:
        setattr(contact, name, tidy.normalise(given[name]) if isinstance(given[name], str) else given[name])
    if "phone" in given:
        phone = read_phone(contact.customer, given["phone"])
        contact.phone = phone.e164
        contact.country, contact.network, contact.line = phone.direction
    if contact.consent_source:
        contact.consent_at = contact.consent_at or timezone.now()
    elif given.get("consent_at"):
        raise Refusal("consent_source_missing", _("Say where the consent came from."), field="consent_source")
    else:
        contact.consent_at = None
    fields = _fields_held_still(contact)
    for key, typed in given.get("fields", {}).items():
        if key not in fields:
            raise Refusal("unknown_field", _("There is no field “%(key)s”.") % {"key": tidy.storable(key[:40])})
        contact.fields[key] = checked_value(fields[key], tidy.storable(typed) if isinstance(typed, str) else typed)
    contact.fields = {key: value for key, value in contact.fields.items() if value is not None}
    try:
        with transaction.atomic():
            contact.save()
    except IntegrityError:
        other = Contact.objects.of(contact.customer).filter(phone=contact.phone).values_list("id", flat=True).first()
        message = _("There is a contact with this number already.")
        raise Refusal("duplicate_contact", message, status=409, field="phone", id=other) from None
    if groups is not None:
        Member.objects.of(contact.customer).filter(contact=contact).delete()
        for group in groups:
            add_to_group(Contact.objects.of(contact.customer).filter(id=contact.id), group)
    return contact


def _fields_held_still(contact: Contact) -> dict[str, Field]:
    """Return the customer's fields, and keep their types from changing until the commit.

    A stored contact's values are read afresh, in case a type has just been changed.
    """
    sql.rows("SELECT FROM contacts_field WHERE customer_id = %s FOR SHARE", [contact.customer_id])
    if contact.pk:
        stored = Contact.objects.of(contact.customer_id).filter(id=contact.id).values_list("fields", flat=True).first()
        contact.fields = contact.fields if stored is None else stored
    return fields_of(contact.customer)


@transaction.atomic
def apply_to_many(customer: Customer, contacts: QuerySet[Contact], action: str, group: Group | None = None) -> int:
    """Do a `BulkAction` to some contacts, and return how many it changed."""
    if action == BulkAction.OPT_OUT:
        return opt_out(customer, contacts.values_list("phone", flat=True).iterator(10_000), OptOut.Source.PANEL)
    if action == BulkAction.DELETE:
        chosen, parameters = contacts.values("id").query.sql_with_params()
        return sql.value(
            f"""WITH gone AS (DELETE FROM contacts_contact WHERE id IN ({chosen}) RETURNING id),
                     memberships AS (DELETE FROM contacts_member WHERE contact_id IN (SELECT id FROM gone))
                SELECT count(*) FROM gone""",
            parameters,
        )
    if group is None:
        raise Refusal("group_missing", _("Choose a group."), field="group")
    if action == BulkAction.ADD:
        return add_to_group(contacts, group)
    return Member.objects.of(customer).filter(group=listed(group), contact__in=contacts).delete()[0]


@transaction.atomic
def apply_and_log(
    request: HttpRequest, customer: Customer, contacts: QuerySet[Contact], action: str, group: Group | None = None
) -> int:
    """Do what `apply_to_many` does for a user or a token, and put a deletion into the audit log."""
    count = apply_to_many(customer, contacts, action, group)
    if count and action == BulkAction.DELETE:
        audit.record(request, audit.Action.CONTACTS_DELETED, f"contacts: {count}", customer=customer)
    return count


def add_to_group(contacts: QuerySet[Contact], group: Group) -> int:
    """Add contacts to a group, and return how many were new to it. One statement does it, even for millions."""
    chosen, parameters = contacts.values("customer", "id").query.sql_with_params()
    return sql.value(
        f"""WITH added AS (
                INSERT INTO contacts_member (group_id, customer_id, contact_id) SELECT %s, * FROM ({chosen}) chosen
                ON CONFLICT DO NOTHING RETURNING 1
            ) SELECT count(*) FROM added""",
        [listed(group).id, *parameters],
    )


def listed(group: Group) -> Group:
    """Return the group if it is a list of contacts, and refuse a saved filter."""
    if group.filter is not None:
        message = _("“%(name)s” is a saved filter, so its members cannot be chosen by hand.") % {"name": group}
        raise Refusal("group_is_filter", message, field="group")
    return group


def save_group(group: Group, name: str, wanted: Filter | None = None) -> Group:
    """Save a group under a name that the customer has not used.

    With a filter, a new group becomes a saved filter. An existing group keeps its kind.
    """
    if group.pk is None:
        _check_room_for_a_group(group.customer)
    if wanted is not None:
        if group.pk and group.filter is None:
            raise Refusal("group_is_list", _("A list of contacts cannot become a filter."))
        if "group" in wanted:  # Only a list, so that filters cannot refer to each other in a circle.
            listed(groups_by_id(group.customer, [wanted["group"]])[0])
        find_contacts(group.customer, wanted)
        group.filter = wanted
    group.name = _tidy_name(name)
    try:
        with transaction.atomic():
            group.save()
    except IntegrityError:
        raise Refusal(
            "duplicate_group", _("There is a group with this name already."), status=409, field="name"
        ) from None
    return group


def _check_room_for_a_group(customer: Customer) -> None:
    """It takes no lock, which an import would hold to its end, so parallel requests may pass the limit by a few."""
    if Group.objects.of(customer).count() >= MAX_GROUPS:
        message = _("You can have at most %(count)d groups. Delete one that you no longer use.")
        raise Refusal("too_many_groups", message % {"count": MAX_GROUPS}, field="name")


@transaction.atomic
def remove_group(group: Group) -> None:
    """Delete a group, unless a saved filter uses it. Its contacts stay."""
    if using := Group.objects.of(group.customer_id).filter(filter__group=group.id).first():
        raise Refusal("group_in_use", _("The group “%(name)s” is a filter of this one.") % {"name": using}, status=409)
    Member.objects.of(group.customer_id).filter(group=group).delete()
    group.delete()


def find_group(customer: Customer, name: str) -> Group | None:
    """Return the group with this name, whatever its case and spacing, or None."""
    named = Group.objects.of(customer).alias(lower=Lower("name")).filter(lower=Lower(Value(_tidy_name(name))))
    return named.first()


def group_named(customer: Customer, name: str) -> Group:
    """Return the group with this name, or raise Refusal."""
    if group := find_group(customer, name):
        return group
    raise Refusal("unknown_group", _("There is no group “%(name)s”.") % {"name": name[:100]}, field="groups")


def ensure_group(customer: Customer, name: str) -> Group:
    """Return the list of contacts with this name, creating it if there is none."""
    return listed(find_group(customer, name) or save_group(Group(customer=customer), name))


def groups_of(customer: Customer) -> list[Group]:
    """Return a customer's groups in Polish alphabetical order."""
    return sorted(Group.objects.of(customer), key=lambda group: polish_order(group.name))


def sizes_of(customer: Customer, groups: Iterable[Group]) -> dict[int, int]:
    """Count each group's members, by the group's id."""
    groups = list(groups)
    members = Member.objects.of(customer).filter(group__in=groups).values_list("group").annotate(size=Count("*"))
    sizes = dict(members)
    return {
        group.id: sizes.get(group.id, 0) if group.filter is None else find_contacts(customer, group.filter).count()
        for group in groups
    }


def _tidy_name(name: str) -> str:
    return " ".join(tidy.normalise(name).split())
