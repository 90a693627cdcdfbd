"""A customer's own settings for sending."""

from datetime import datetime, time, timedelta

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.tenancy import CustomerOwned
from messaging.preferences.hours import after_open_time, next_opening
from panel import memo


class Preferences(CustomerOwned):
    """How one customer's numbers are read, their default sender, and the hours at which their messages may leave."""

    add_country_code = models.BooleanField(
        _("Add +48 to numbers without a country code"),
        default=True,
        help_text=_("When this is off, such numbers are left out."),
    )
    limit_hours = models.BooleanField(
        _("Send only at set hours"),
        default=False,
        help_text=_("Outside them every message waits, also one from the API or an express one."),
    )
    default_sender = models.CharField(blank=True, editable=False)  # For gateways whose clients may name none.
    hours_from = models.TimeField(_("From"), default=time(8))
    hours_until = models.TimeField(_("Until"), default=time(20))

    class Meta:
        app_label = "sends"  # Its table, migrations and permissions have this name.
        constraints = [models.UniqueConstraint(fields=["customer"], name="preferences_once")]

    def __str__(self) -> str:
        return str(self.customer)

    def next_opening(self, moment: datetime) -> datetime | None:
        """When a message that is ready at `moment` may leave; None if at once."""
        return next_opening(timezone.localtime(moment), self.hours_from, self.hours_until) if self.limit_hours else None

    def after_open_time(self, start: datetime, length: timedelta) -> datetime:
        """When sending that takes `length` ends, if it stops outside the sending hours."""
        if not self.limit_hours or self.hours_from == self.hours_until:
            return start + length
        return after_open_time(timezone.localtime(start), length, self.hours_from, self.hours_until)


@memo.remembered
def preferences_of(customer_id: int) -> Preferences:
    """Return a customer's preferences, or the defaults, not saved, if they have set none."""
    return Preferences.objects.of(customer_id).first() or Preferences(customer_id=customer_id)
