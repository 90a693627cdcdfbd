"""Taking in and handing out customers' documents."""

import io
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import psycopg
from django import forms
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import UploadedFile
from django.db import connection, transaction
from django.db.models import QuerySet
from django.http import FileResponse
from django.urls import reverse
from django.utils.html import format_html_join
from django.utils.translation import gettext as _

from accounts.models import Attachment
from panel.admin_parts import link

MAX_BYTES = 10 * 2**20
MAX_FILES = 5
_SIGNATURES = {b"%PDF-": "pdf", b"\x89PNG\r\n\x1a\n": "png", b"\xff\xd8\xff": "jpg"}


class _Chooser(forms.FileInput):
    allow_multiple_selected = True


class DocumentsField(forms.FileField):
    """A form field for up to `most` PDF, JPEG or PNG files. It cleans to a list of unsaved attachments."""

    def __init__(self, most: int = MAX_FILES, **options: Any) -> None:
        self._most = most
        options.setdefault("help_text", _("PDF, JPEG or PNG, of up to 10 MB each."))
        super().__init__(
            widget=(_Chooser if most > 1 else forms.FileInput)({"accept": ".pdf,.jpg,.jpeg,.png"}), **options
        )

    def clean(self, data: Any, initial: Any = None) -> list[Attachment]:
        files = data if isinstance(data, list) else [data]
        if len(files) > self._most:
            raise ValidationError(_("Attach at most %(count)d files.") % {"count": self._most})
        attachments = []
        for given in files or [None]:  # Cleaning None raises the usual error if the field is required.
            if file := super().clean(given):
                attachments.append(_read(file))
        return attachments


def _read(file: UploadedFile) -> Attachment:
    if (file.size or 0) > MAX_BYTES:
        raise ValidationError(_("A document may have at most %(size)d MB.") % {"size": MAX_BYTES // 2**20})
    content = file.read()
    # Readers accept a PDF whose header follows a byte-order mark or blank lines.
    start = content[:1024].removeprefix(b"\xef\xbb\xbf").lstrip()
    for signature, extension in _SIGNATURES.items():
        if start.startswith(signature):
            return Attachment(name=f"{PurePath(file.name or '').stem[:100]}.{extension}", content=content)
    raise ValidationError(_("This file is not a PDF, JPEG or PNG."))


def keep(customer_id: int, attachments: Sequence[Attachment]) -> list[Attachment]:
    """Save new attachments as a customer's, and return them.

    Their content goes one by one, as binary. The ORM would spell each out in its SQL, at several times the size.
    """
    if not attachments:
        return []
    with transaction.atomic(), connection.wrap_database_errors, psycopg.Cursor(connection.connection) as cursor:
        for attachment in attachments:
            content = attachment.content
            attachment.content = b""
            attachment.customer_id = customer_id
            attachment.save()
            cursor.execute("UPDATE accounts_attachment SET content = %b WHERE id = %s", [content, attachment.id])
            attachment.content = content
    return list(attachments)


def download(attachment: Attachment) -> FileResponse:
    """Answer with an attachment as a file to save."""
    return FileResponse(io.BytesIO(attachment.content), as_attachment=True, filename=attachment.name)


def admin_links(attachments: QuerySet[Attachment]) -> str:
    """Render links with which staff can download these attachments."""
    found = attachments.order_by("id").values_list("id", "name")
    rows = [
        (link(reverse("admin:accounts_attachment_change", args=[attachment_id]), name),)
        for attachment_id, name in found
    ]
    return format_html_join("", "<div>{}</div>", rows)
