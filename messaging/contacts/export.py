"""Downloading contacts as a table."""

from collections.abc import Iterator

from django.db.models import Exists, OuterRef, QuerySet
from django.db.models.functions import Lower
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from accounts import audit
from accounts.models import Customer
from messaging.contacts.fields import as_cell, fields_of
from messaging.contacts.models import Contact
from messaging.optouts.models import OptOut
from panel.tables.export import Cell, download


def with_opt_outs(customer: Customer, contacts: QuerySet[Contact]) -> QuerySet[Contact]:
    """Annotate each contact with `opted_out` for its number and `email_opted_out`, by the customer's own list."""
    entries = OptOut.objects.of(customer)
    return contacts.annotate(
        opted_out=Exists(entries.filter(phone=OuterRef("phone"))),
        email_opted_out=Exists(entries.filter(phone=Lower(OuterRef("email")))),
    )


def export_contacts(
    request: HttpRequest, customer: Customer, contacts: QuerySet[Contact], kind: str
) -> HttpResponseBase:
    """Answer with the contacts as a file of this kind, and log the export.

    The headings are ones that an import knows, so the file can come back unchanged.
    """
    fields = fields_of(customer).values()
    headings = [_("Phone"), _("First name"), _("Last name"), _("Email address"), *(field.label for field in fields)]
    headings += [_("Source of consent"), _("Time of consent"), _("Opted out")]
    marks = ["opted_out"]
    if OptOut.objects.of(customer).filter(phone__contains="@").exists():
        headings.append(_("Opted out of email"))
        marks.append("email_opted_out")
    columns = ("phone", "first_name", "last_name", "email", "fields", "consent_source", "consent_at", *marks)
    found = with_opt_outs(customer, contacts).order_by("sort_key").values_list(*columns)
    yes = _("yes")

    def rows() -> Iterator[list[Cell]]:
        for phone, first_name, last_name, email, own, source, time, *opted_out in found.iterator(5000):
            custom = [as_cell(field.type, own.get(field.key)) for field in fields]
            answers = [yes if is_marked else "" for is_marked in opted_out]
            yield [phone, first_name, last_name, email, *custom, source, time, *answers]

    count = contacts.count()
    response = download(_("contacts"), kind, headings, rows(), count)
    audit.record(request, audit.Action.EXPORTED, f"contacts: {count}", customer=customer)
    return response
