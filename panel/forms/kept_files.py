"""Keeping the files that a user chose, when their form comes back with an error in another field.

A browser empties a file's field on every new page. So the file waits on disk, under a random name, and the page shows
it as a ticked box that carries this name.
"""

import contextlib
import functools
import io
import shutil
import time
import uuid
from pathlib import Path
from typing import Any

from django import forms
from django.conf import settings
from django.core import signing
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import TemporaryUploadedFile, UploadedFile
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

KEPT_SECONDS = 2 * 3600
MAX_BYTES_IN_ALL = 2**30  # Anyone may send the form of registration, so the folder has a limit.


class KeptFiles(forms.BoundField):
    """A file's field that shows, and takes again, what was chosen in it before."""

    def as_widget(self, widget: Any = None, attrs: Any = None, only_initial: bool = False) -> SafeString:
        chooser = super().as_widget(widget, attrs, only_initial)
        return chooser + render_to_string("ui/kept_files.html", {"name": _box_name(self.html_name), "kept": self.kept})

    def build_widget_attrs(self, attrs: Any, widget: Any = None) -> dict[str, Any]:
        attrs = super().build_widget_attrs(attrs, widget)
        if any(ticket for _name, ticket in self.kept):
            attrs.pop("required", None)
        return attrs

    @functools.cached_property
    def kept(self) -> list[tuple[str, str]]:
        """Store the chosen files, unless they are what is wrong. Returns each one's name and ticket."""
        if not self.form.is_bound or self.errors:
            return []
        files = self.data if isinstance(self.data, list) else [self.data]
        return [(file.name or "", _store(file)) for file in files if isinstance(file, UploadedFile)]


def keep_files(form: forms.BaseForm, request: HttpRequest) -> None:
    """Make a new form's chosen files survive an error, and give it back those that an earlier page kept."""
    for name, field in form.fields.items():
        if not isinstance(field, forms.FileField):
            continue
        field.bound_field_class = KeptFiles
        html_name = form.add_prefix(name)
        takes_many = getattr(field.widget, "allow_multiple_selected", False)
        if not form.is_bound or (html_name in request.FILES and not takes_many):
            continue
        for ticket in request.POST.getlist(_box_name(html_name))[: settings.DATA_UPLOAD_MAX_NUMBER_FILES]:
            if file := _fetch(ticket):
                request.FILES.appendlist(html_name, file)  # The request closes its files when it ends.
            else:
                field.clean = _refuse_as_gone  # type: ignore[method-assign, assignment]
        form.files = request.FILES


def forget_old_files() -> None:
    for path in _folder().iterdir():
        with contextlib.suppress(FileNotFoundError):
            if path.stat().st_mtime < time.time() - KEPT_SECONDS:
                path.unlink()


def _box_name(html_name: str) -> str:
    return f"_kept_{html_name}"


def _folder() -> Path:
    return settings.CONFIG.home.folder("chosen-files")


def _store(file: UploadedFile) -> str:
    """Save a file and return its ticket, or "" if there is no room for it."""
    path = _folder() / uuid.uuid4().hex
    try:
        if sum(each.stat().st_size for each in _folder().iterdir()) + (file.size or 0) > MAX_BYTES_IN_ALL:
            return ""
        with path.open("wb") as copy:
            copy.writelines(file.chunks())
    except (OSError, ValueError):  # The disk is full, or the view has already taken the file away.
        path.unlink(missing_ok=True)
        return ""
    return signing.dumps([path.name, file.name, file.content_type], salt=__name__)


def _fetch(ticket: str) -> UploadedFile | None:
    """Return a kept file as if it had just been uploaded, or None if it is gone."""
    try:
        stored_as, name, content_type = signing.loads(ticket, salt=__name__)
        with (_folder() / stored_as).open("rb") as stored:
            file = TemporaryUploadedFile(name, content_type, stored.seek(0, io.SEEK_END), None)
            stored.seek(0)
            shutil.copyfileobj(stored, file)
    except (signing.BadSignature, OSError):
        return None
    file.seek(0)
    return file


def _refuse_as_gone(*values: object) -> None:
    raise ValidationError(_("We no longer have the file that you chose earlier. Choose it again."))
