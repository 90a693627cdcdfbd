"""The stored form of a recurring send."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from django.contrib.postgres.fields import ArrayField
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from accounts.models import ApiToken, User
from accounts.tenancy import CustomerOwned
from messaging.schedules.recurrence import Recurrence, Repeat
from messaging.sends.admitting.content import SendRequest

RUN_KEY_PREFIX = "schedule:"
WEEKDAYS = [(number + 1, name) for number, name in WEEKDAYS_ABBR.items()]


class Schedule(CustomerOwned):
    """A send that recurs. Each time it falls due, it makes an ordinary send."""

    class Pause(models.TextChoices):
        """Why a schedule was paused, if nobody asked for it."""

        TOKEN = "token", gettext_lazy("It was paused because the API token that made it was revoked.")
        USER = "user", gettext_lazy("It was paused because its author lost the right to send.")
        CONTRACT = "contract", gettext_lazy("It was paused because your contract ended.")

    request = models.JSONField()
    repeat = models.CharField(choices=Repeat)
    time = models.TimeField(help_text="In the operator's zone.")
    weekdays = ArrayField(
        models.SmallIntegerField(choices=WEEKDAYS), default=list, blank=True, help_text="1 is Monday."
    )
    day_of_month = models.SmallIntegerField(
        null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(31)]
    )
    date_field = models.CharField(max_length=40, blank=True, help_text="For `anniversary`: the key of a date field.")
    days_before = models.SmallIntegerField(default=0, validators=[MinValueValidator(0), MaxValueValidator(60)])
    starts_on = models.DateField(null=True, blank=True)
    ends_on = models.DateField(null=True, blank=True)
    is_active = models.BooleanField(default=True)
    pause = models.CharField(choices=Pause, blank=True, editable=False)
    next_run_at = models.DateTimeField(null=True, db_index=True, editable=False)  # Null while paused, and at its end.
    form_key = models.UUIDField(null=True, unique=True, editable=False)  # So that a form posted twice makes one.
    user = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+", editable=False)

    token = models.ForeignKey(ApiToken, models.PROTECT, null=True, related_name="+", editable=False)

    def __str__(self) -> str:
        at = {"time": f"{self.time:%H:%M}"}
        if self.repeat == Repeat.WEEKLY:
            days = ", ".join(str(name).lower() for number, name in WEEKDAYS if number in self.weekdays)
            return _("Every week (%(days)s) at %(time)s") % (at | {"days": days})
        if self.repeat == Repeat.MONTHLY:
            return _("On day %(day)s of every month at %(time)s") % (at | {"day": self.day_of_month})
        if self.repeat == Repeat.ANNIVERSARY and self.days_before:
            message = ngettext(
                "%(days)d day before each contact's date, at %(time)s",
                "%(days)d days before each contact's date, at %(time)s",
                self.days_before,
            )
            return message % (at | {"days": self.days_before})
        if self.repeat == Repeat.ANNIVERSARY:
            return _("On each contact's date, at %(time)s") % at
        return _("Every day at %(time)s") % at

    def times_after(self, moment: datetime) -> Iterator[datetime]:
        """Yield each time after `moment` at which it falls due."""
        rule = Recurrence(self.repeat, self.time, self.weekdays, self.day_of_month, self.starts_on, self.ends_on)
        return rule.after(moment, timezone.get_default_timezone())

    def key_on(self, day: date) -> str:
        """Return the idempotency key of its send on one day. The key keeps it from firing twice that day."""
        return f"{RUN_KEY_PREFIX}{self.id}:{day}"

    def request_on(self, day: date) -> SendRequest:
        """Build the request for its send on one day. For an anniversary, the day decides who gets it."""
        anniversary = [self.date_field, str(day + timedelta(days=self.days_before))]
        return SendRequest(**self.request, anniversary=anniversary if self.repeat == Repeat.ANNIVERSARY else ())
