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
    return PortedNumber.objects.exists()


def networks_of(phones: Iterable[str]) -> dict[str, str]:
    statement = "SELECT phone, network FROM ported_portednumber WHERE phone = ANY(%s::text[])"
    return dict(sql.rows(statement, [sql.text_array(phones)]))
