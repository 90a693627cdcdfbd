"""Customers' files, and the types of file that an MMS may carry."""

from django.core.validators import RegexValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.tenancy import CustomerOwned
from billing.offers.rating import mms_units, voice_units


class FileType(models.Model):
    """A kind of file that an MMS may carry."""

    extension = models.CharField(
        _("extension"),
        max_length=10,
        unique=True,
        help_text=_("Such as mp4. A file's content must match it."),
        validators=[RegexValidator(r"^[a-z0-9]+\Z")],
    )
    content_type = models.CharField(
        _("MIME type"), max_length=100, validators=[RegexValidator(r"^[\w.+-]+/[\w.+-]+\Z")]
    )

    class Meta:
        verbose_name = _("type of MMS file")
        verbose_name_plural = _("types of MMS file")

    def __str__(self) -> str:
        return self.extension


class MediaFile(CustomerOwned):
    """An MMS's attachment or a voice recording.

    It never changes, so a send can name it by id.
    """

    class Kind(models.TextChoices):
        MMS = "mms", "MMS"
        VOICE = "voice", _("Recording")

    kind = models.CharField(choices=Kind)
    name = models.CharField()
    content_type = models.CharField()
    content = models.BinaryField()
    size = models.PositiveIntegerField()
    seconds = models.FloatField(null=True)  # Of a recording.
    is_listed = models.BooleanField(default=True)  # False once removed, and for one that came with its message.
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.name

    @property
    def units(self) -> int:
        """How many billing units a message with only this file takes."""
        return mms_units(self.size) if self.seconds is None else voice_units(self.seconds)

    @property
    def is_image(self) -> bool:
        """Whether it is a picture that is safe to show in a page."""
        return self.content_type in ("image/gif", "image/jpeg", "image/png")
