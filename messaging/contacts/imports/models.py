from pathlib import Path

from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from accounts.tenancy import CustomerOwned
from messaging.contacts.models import Group
from messaging.text.phones import Rejection


class Problem(models.TextChoices):
    """What is wrong with a row, besides the causes for which a number is refused."""

    NO_NUMBER = "missing_number", _("There is no phone number in this row.")
    UNREADABLE = "unreadable_characters", _("Some characters are damaged, or in another encoding than the rest.")
    BAD_EMAIL = "invalid_email", _("The email address is not valid, so it was left out.")
    BAD_VALUE = "invalid_value", _("A value does not fit its field, so it was left out.")


CAUSES = dict([*Rejection.choices, *Problem.choices])


class Import(CustomerOwned):
    class Status(models.TextChoices):
        DRAFT = "draft", pgettext_lazy("import", "Waiting for you")
        RUNNING = "running", pgettext_lazy("import", "Running")
        DONE = "done", pgettext_lazy("import", "Finished")
        FAILED = "failed", pgettext_lazy("import", "Failed")

    status = models.CharField(choices=Status, default=Status.DRAFT)
    file_name = models.TextField()
    storage_key = models.CharField()
    sheets = models.JSONField(default=list)  # [{"file", "name", "encoding", "separator"}]
    layout = models.JSONField(default=dict)  # A messaging.contacts.imports.layout.Layout.
    group_name = models.CharField(blank=True)
    group = models.ForeignKey(Group, models.SET_NULL, null=True, related_name="+", db_constraint=False)
    consent_source = models.CharField(blank=True)
    language = models.CharField()
    attempts = models.PositiveSmallIntegerField(default=0)
    lines = models.PositiveIntegerField(default=0)
    created = models.PositiveIntegerField(default=0)
    updated = models.PositiveIntegerField(default=0)
    duplicates = models.PositiveIntegerField(default=0)
    rejected_count = models.PositiveIntegerField(default=0)
    warning_count = models.PositiveIntegerField(default=0)
    error_code = models.CharField(blank=True)
    error = models.TextField(blank=True)
    created_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.file_name

    @property
    def folder(self) -> Path:
        return Path(settings.MEDIA_ROOT) / "imports" / self.storage_key


class FaultyRow(CustomerOwned):
    """A row that was refused, or with `imported` one that went in without one of its values."""

    customer = models.ForeignKey("accounts.Customer", models.DO_NOTHING, "+", db_constraint=False, db_index=False)
    source = models.ForeignKey(Import, models.CASCADE, "faulty_rows", db_constraint=False)
    row = models.PositiveIntegerField()
    code = models.CharField()
    imported = models.BooleanField()
    cells = models.JSONField()

    def __str__(self) -> str:
        return f"{self.row}: {self.code}"

    @property
    def reason(self) -> str:
        return str(CAUSES[self.code])
