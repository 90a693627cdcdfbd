"""Keeping customers apart. See docs/architecture.md."""

from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

from django.db import models
from django.utils.translation import gettext_lazy as _

if TYPE_CHECKING:
    from accounts.models import Customer

Owned = TypeVar("Owned", bound=models.Model, covariant=True)


class UnscopedQuery(RuntimeError):
    pass


class TenantManager(models.Manager[Owned]):
    def of(self, customer: "Customer | int") -> models.QuerySet[Owned]:
        return super().get_queryset().filter(customer=customer)

    def create(self, **fields: Any) -> Owned:
        return super().get_queryset().create(**fields)

    def get_queryset(self) -> models.QuerySet[Owned]:
        name = self.model.__name__
        raise UnscopedQuery(f"Use {name}.objects.of(customer), or {name}.unscoped to mean every customer.")


class CustomerOwned(models.Model):
    customer = models.ForeignKey("accounts.Customer", models.PROTECT, related_name="+", verbose_name=_("customer"))

    # The first manager is the one that the admin and relations use.
    unscoped: ClassVar[models.Manager[Self]] = models.Manager()
    objects: ClassVar[TenantManager[Self]] = TenantManager()

    class Meta:
        abstract = True
