from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _


class Mail(models.Model):
    """An email, stored in the transaction of its cause and passed on by a worker."""

    class Status(models.TextChoices):
        WAITING = "waiting", _("Waiting")
        SENT = "sent", _("Sent")
        REFUSED = "refused", _("Refused")

    key = models.TextField(null=True, unique=True, editable=False)  # noqa: DJ001 - NULLs do not collide
    sender = models.TextField(_("sender"))
    recipients = ArrayField(models.TextField(), verbose_name=_("recipients"))
    subject = models.TextField(_("subject"))
    content = models.BinaryField()  # Emptied once sent: it may hold a link that resets a password.
    # "dotted.function:id". It returns a name, content and type, and is called only as the mail is passed on.
    attachment = models.TextField(blank=True)
    status = models.CharField(_("status"), choices=Status, default=Status.WAITING)
    attempts = models.PositiveIntegerField(_("attempts"), default=0)
    error = models.TextField(_("last error"), blank=True)
    created_at = models.DateTimeField(_("created"), default=timezone.now)
    due_at = models.DateTimeField(_("next attempt"), default=timezone.now)

    class Meta:
        verbose_name = _("email")
        verbose_name_plural = _("outgoing mail")
        indexes = [models.Index(fields=["due_at"], condition=models.Q(status="waiting"), name="mail_waiting")]

    def __str__(self) -> str:
        return self.subject
