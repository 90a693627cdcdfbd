"""Removing a customer outright. It is the one thing that deletes from the append-only tables."""

import contextlib
from collections.abc import Iterator

from django.apps import apps
from django.db import connection, transaction
from django.db.models import Model
from django.utils.translation import gettext as _

from accounts.mail import notify
from accounts.models import AuditEvent, Customer, User
from accounts.roles import Permission
from accounts.tenancy import CustomerOwned
from panel import sql
from panel.errors import Refusal

# What a customer has merely by being added, or by ordering. A row of any other table shows that it has been used.
SET_UP = {
    *("accounts.Membership", "accounts.Invitation", "accounts.ApiToken", "accounts.Attachment", "accounts.AuditEvent"),
    *("contracts.Contract", "contracts.ContractCopy", "contracts.Event", "periods.Closing", "partners.Referral"),
    *("ledger.Account", "ledger.Entry", "packages.Gauge", "senders.Sender", "sends.Preferences"),
}


def traces_of_use(customer: Customer) -> list[str]:
    """Name what shows that a customer was not added in error, such as its invoices, sends or signed contract."""
    traces = []
    for model in apps.get_models():
        if model._meta.label in SET_UP or model._meta.proxy or not _refers_to_customer(model):
            continue
        if count := model._base_manager.filter(customer=customer).count():
            is_named = "verbose_name_plural" in model._meta.original_attrs
            traces.append(f"{model._meta.verbose_name_plural}: {count}" if is_named else _("other records"))
    contracts = apps.get_model("contracts.Contract").unscoped.filter(customer=customer)
    for contract in contracts.exclude(signed_on=None).exclude(status="ended", activated_on=None):
        traces.append(_("signed contract %(number)s") % {"number": contract.number})
    return list(dict.fromkeys(traces))


def _refers_to_customer(model: type[Model]) -> bool:
    return any(field.name == "customer" and field.related_model is Customer for field in model._meta.fields)


@transaction.atomic
def remove_unused(customer: Customer) -> None:
    """Remove a customer that was added in error, and tell its owners. Raise Refusal if it has been used.

    Its part of the audit log stays.
    """
    Customer.objects.select_for_update().filter(id=customer.id).first()  # Nothing can come to refer to it meanwhile.
    if traces := traces_of_use(customer):
        raise Refusal("customer_in_use", _("This customer has been used: %(traces)s") % {"traces": "; ".join(traces)})
    notify(customer, Permission.MANAGE, "customer_removed", {})
    erase([customer.id], keep_audit=True)


def erase(customer_ids: list[int], keep_audit: bool = False) -> None:
    """Delete customers with all that they have, and the logins that had no other customer."""
    users = User.objects.filter(memberships__customer__in=customer_ids, is_staff=False)
    user_ids = list(users.values_list("id", flat=True))
    with _unguarded():
        if keep_audit:
            AuditEvent.objects.filter(customer__in=customer_ids).update(customer=None)
        _delete(Customer, "id", customer_ids)
    User.objects.filter(id__in=user_ids, memberships=None).delete()


def _delete(model: type[Model], column: str, values: list[int]) -> None:
    """With all that refers to those rows. Foreign keys are checked at the end, so the order does not matter."""
    key = model._meta.pk.column or "NULL"
    deleted = sql.rows(f"DELETE FROM {model._meta.db_table} WHERE {column} = ANY(%s) RETURNING {key}", [values])
    gone = [row_id for (row_id,) in deleted]
    for other in apps.get_models(include_auto_created=True) if gone else ():
        # A customer's own rows are reached from the customer. A commission is its partner's, not the referred one's.
        is_reached = issubclass(other, CustomerOwned) and other._meta.label != "partners.Commission"
        for field in other._meta.local_concrete_fields:
            if field.related_model is model and (model is Customer or not is_reached):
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
