"""The two lists of people who must not be written to: each customer's own, and the operator's."""

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.tenancy import CustomerOwned


class OptOut(CustomerOwned):
    """A number that one customer must not write to. It stands apart from contacts, so it outlives them."""

    class Source(models.TextChoices):
        """How the number got onto the list."""

        PANEL = "panel", _("Added in the panel")
        API = "api", _("Added through the API")
        IMPORT = "import", _("Imported")
        LINK = "link", _("Used the unsubscribe link")
        REPLY = "reply", _("Replied STOP")

    phone = models.CharField(_("phone"), db_collation="C")
    source = models.CharField(_("origin"), choices=Source)
    created_at = models.DateTimeField(_("created"), default=timezone.now)

    class Meta:
        verbose_name = _("opt-out")
        verbose_name_plural = _("opt-outs")
        constraints = [models.UniqueConstraint(fields=["customer", "phone"], name="opt_out_once")]

    def __str__(self) -> str:
        return self.phone


class OperatorOptOut(models.Model):
    """A number that no customer may write to."""

    phone = models.CharField(_("phone"), max_length=40, unique=True, db_collation="C")
    note = models.CharField(_("note"), max_length=200, blank=True)
    created_at = models.DateTimeField(_("created"), default=timezone.now, editable=False)

    class Meta:
        verbose_name = _("opt-out from all customers")
        verbose_name_plural = _("opt-outs from all customers")

    def __str__(self) -> str:
        return self.phone
