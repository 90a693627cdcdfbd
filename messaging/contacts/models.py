"""Contacts, their custom fields, and groups."""

from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.db.models.expressions import RawSQL
from django.db.models.functions import Lower
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from accounts.models import Customer
from accounts.tenancy import CustomerOwned
from billing.offers.directions import LineType, Network

# As messaging.text.values.polish_order, which needs no Polish locale. Nameless contacts come last.
_SORT_KEY = """coalesce(nullif(ltrim(lower(normalize(
    replace(replace(last_name || ' ' || first_name, 'ł', U&'l\\0335'), 'Ł', U&'l\\0335'), NFD))), ''), U&'\\FFFD')
    || ' ' || phone"""
# The same folding as messaging.text.values.fold.
_SEARCH = """lower(regexp_replace(normalize(translate(
    first_name || ' ' || last_name || ' ' || email || ' ' || jsonb_path_query_array(fields, '$.*')::text, 'łŁ', 'll'
    ), NFKD), '[\\u0300-\\u036f]', '', 'g')) || ' ' || phone"""


class Field(CustomerOwned):
    """A customer's own column. Its key is also its placeholder."""

    class Type(models.TextChoices):
        TEXT = "text", pgettext_lazy("field type", "Text")
        NUMBER = "number", pgettext_lazy("field type", "Number")
        DATE = "date", _("Date")
        BOOLEAN = "boolean", _("Yes or no")

    key = models.CharField(_("key"), max_length=40)
    label = models.CharField(_("name"), max_length=60)
    type = models.CharField(_("type"), choices=Type, default=Type.TEXT)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["customer", "key"], name="field_once")]

    def __str__(self) -> str:
        return self.label


class Contact(CustomerOwned):
    """One person in a customer's address book, which has each number once."""

    # No database constraint: checking it row by row would slow down an import.
    customer = models.ForeignKey(Customer, models.PROTECT, "+", db_constraint=False, db_index=False)
    phone = models.CharField(_("phone"), db_collation="C")
    country = models.CharField()
    network = models.CharField(choices=Network, blank=True)
    line = models.CharField(choices=LineType)
    first_name = models.CharField(_("first name"), max_length=100, blank=True)
    last_name = models.CharField(_("last name"), max_length=100, blank=True)
    email = models.EmailField(_("email address"), blank=True)
    fields = models.JSONField(default=dict, blank=True)  # By key. Dates are ISO texts; blanks are left out.
    consent_source = models.CharField(_("source of consent"), max_length=200, blank=True)
    consent_at = models.DateTimeField(_("time of consent"), null=True, blank=True)
    last_import = models.BigIntegerField(null=True, editable=False)
    created_at = models.DateTimeField(_("created"), default=timezone.now, editable=False)
    sort_key = models.GeneratedField(
        expression=RawSQL(_SORT_KEY, []), output_field=models.TextField(db_collation="C"), db_persist=True
    )
    search = models.GeneratedField(expression=RawSQL(_SEARCH, []), output_field=models.TextField(), db_persist=True)

    class Meta:
        indexes = [
            models.Index(fields=["customer", "id"], name="contact_by_customer"),
            models.Index(fields=["customer", "sort_key"], name="contact_by_name"),
            GinIndex(fields=["search"], opclasses=["gin_trgm_ops"], name="contact_search"),
        ]
        constraints = [models.UniqueConstraint(fields=["customer", "phone"], name="contact_once")]

    def __str__(self) -> str:
        return self.name or self.phone

    @property
    def name(self) -> str:
        return f"{self.first_name} {self.last_name}".strip()


class Group(CustomerOwned):
    """A list of contacts, or with `filter` whoever matches it at the moment."""

    name = models.CharField(_("name"), max_length=100)
    description = models.TextField(blank=True)  # This and the next are kept for gateways' clients.
    reference = models.TextField(blank=True)
    filter = models.JSONField(null=True, blank=True)  # A messaging.contacts.filters.Filter.

    class Meta:
        constraints = [models.UniqueConstraint("customer", Lower("name"), name="group_once")]

    def __str__(self) -> str:
        return self.name


class Member(CustomerOwned):
    """A contact's place in a group that is a list."""

    pk = models.CompositePrimaryKey("group", "contact")
    customer = models.ForeignKey(Customer, models.DO_NOTHING, "+", db_constraint=False, db_index=False)
    group = models.ForeignKey(Group, models.DO_NOTHING, "+", db_constraint=False, db_index=False)
    contact = models.ForeignKey(Contact, models.DO_NOTHING, "memberships", db_constraint=False)

    def __str__(self) -> str:
        return f"{self.contact_id} in {self.group_id}"
