"""Keeping customers apart. See docs/architecture.md."""

from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

from django.db import models
from django.utils.translation import gettext_lazy as _

if TYPE_CHECKING:
    from accounts.models import Customer

Owned = TypeVar("Owned", bound=models.Model, covariant=True)


class UnscopedQuery(RuntimeError):
    """A query on customers' rows did not say whose it means."""


class TenantManager(models.Manager[Owned]):
    """A manager that refuses to query until it is told the customer, so a forgotten filter fails loudly."""

    def of(self, customer: "Customer | int") -> models.QuerySet[Owned]:
        """Return one customer's rows."""
        return super().get_queryset().filter(customer=customer)

    def create(self, **fields: Any) -> Owned:
        """Create a row. This needs no `of`, because the fields name the customer."""
        return super().get_queryset().create(**fields)

    def get_queryset(self) -> models.QuerySet[Owned]:
        """Raise UnscopedQuery. Every query that does not start with `of` comes through here."""
        name = self.model.__name__
        raise UnscopedQuery(f"Use {name}.objects.of(customer), or {name}.unscoped to mean every customer.")


class CustomerOwned(models.Model):
    """The base of every model whose rows belong to a customer.

    Query it with `objects.of(customer)`, or with `unscoped` to mean every customer.
    """

    customer = models.ForeignKey("accounts.Customer", models.PROTECT, related_name="+", verbose_name=_("customer"))

    # The first manager is the one that the admin and relations use.
    unscoped: ClassVar[models.Manager[Self]] = models.Manager()
    objects: ClassVar[TenantManager[Self]] = TenantManager()

    class Meta:
        abstract = True
