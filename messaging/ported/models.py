"""The list of ported numbers, which corrects the network that a prefix suggests."""

from collections.abc import Iterable

from django.db import models
from django.utils.translation import gettext_lazy as _

from billing.offers.directions import Network
from panel import memo, sql


class PortedNumber(models.Model):
    """A Polish mobile that has left the network of its prefix."""

    phone = models.CharField(_("phone"), primary_key=True, db_collation="C")
    network = models.CharField(_("network"), choices=Network)

    class Meta:
        verbose_name = _("ported number")
        verbose_name_plural = _("ported numbers")

    def __str__(self) -> str:
        return self.phone


@memo.remembered
def any_ported() -> bool:
    """Whether the list has any numbers, so that sends can skip looking in an empty one."""
    return PortedNumber.objects.exists()


def networks_of(phones: Iterable[str]) -> dict[str, str]:
    """Return the present network of each of these numbers that has been ported."""
    statement = "SELECT phone, network FROM ported_portednumber WHERE phone = ANY(%s::text[])"
    return dict(sql.rows(statement, [sql.text_array(phones)]))
