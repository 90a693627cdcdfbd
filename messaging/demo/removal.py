"""Removing the demo. It is the one thing that deletes from the append-only tables."""

import contextlib
import functools
import re
import shutil
from collections.abc import Iterator

from django.apps import apps
from django.conf import settings
from django.db import connection, transaction
from django.db.models import Model
from django.http import HttpRequest
from django.utils.translation import gettext as _

from accounts import audit
from accounts.models import Customer, Operator, User
from accounts.tenancy import CustomerOwned
from billing.invoices.models import Document, Series
from billing.invoices.references import DEMO_PREFIXES, PREFIXES
from billing.partners.models import Commission
from messaging.carriers.models import Part
from messaging.contacts.imports.models import Import
from messaging.demo.cast import DEMO_OPERATOR
from messaging.inbox.models import ServiceNumber
from messaging.senders.models import PoolNumber
from messaging.sends.models import Message
from panel import sql
from panel.errors import Refusal
from panel.home import write_private
from panel.runner.up import LOGINS_FILE


@transaction.atomic
def remove_demo(request: HttpRequest | None = None) -> int:
    """Returns how many customers it removed."""
    ids = list(Customer.objects.filter(is_demo=True).values_list("id", flat=True))
    if real := Document.unscoped.filter(customer__in=ids, number__regex=f"^({'|'.join(PREFIXES.values())})/").first():
        message = _("%(customer)s is marked as demo, but has the real document %(number)s. Nothing was removed.")
        raise Refusal("not_only_demo", message % {"customer": real.customer, "number": real})
    users = list(User.objects.filter(memberships__customer__in=ids, is_staff=False).values_list("id", flat=True))
    for job in Import.unscoped.filter(customer__in=ids):
        transaction.on_commit(functools.partial(shutil.rmtree, job.folder, ignore_errors=True))
    Part.objects.filter(message_id__in=Message.unscoped.filter(customer__in=ids).values("id")).delete()
    with _unguarded():
        _delete(Customer, "id", ids)
    User.objects.filter(id__in=users, memberships=None).delete()
    Series.objects.filter(prefix__in=DEMO_PREFIXES.values()).delete()
    PoolNumber.objects.filter(is_invented=True).delete()
    ServiceNumber.objects.filter(is_invented=True, rentals=None).delete()
    for name, value in DEMO_OPERATOR.items():
        Operator.objects.filter(**{name: value}).update(**{name: ""})
    if (logins := settings.CONFIG.home / LOGINS_FILE).exists():
        transaction.on_commit(lambda: write_private(logins, re.sub(r"(?m)^  demo .*\n", "", logins.read_text())))
    audit.record(request, audit.Action.DELETED, "demo", details=f"customers: {len(ids)}")
    return len(ids)


def _delete(model: type[Model], column: str, values: list[int]) -> None:
    """With all that refers to those rows. Foreign keys are checked at the end, so the order does not matter."""
    key = model._meta.pk.column or "NULL"
    deleted = sql.rows(f"DELETE FROM {model._meta.db_table} WHERE {column} = ANY(%s) RETURNING {key}", [values])
    gone = [row_id for (row_id,) in deleted]
    for other in apps.get_models(include_auto_created=True) if gone else ():
        for field in other._meta.local_concrete_fields:
            if field.related_model is model and (
                model is Customer or not issubclass(other, CustomerOwned) or other is Commission
            ):
                _delete(other, str(field.column), gone)


@contextlib.contextmanager
def _unguarded() -> Iterator[None]:
    tables = [
        table for (table,) in sql.rows("SELECT tgrelid::regclass::text FROM pg_trigger WHERE tgname = 'append_only'")
    ]

    def switch(state: str) -> None:
        connection.check_constraints()
        for table in tables:
            sql.rows(f"ALTER TABLE {table} {state} TRIGGER append_only")

    switch("DISABLE")
    yield
    switch("ENABLE")
