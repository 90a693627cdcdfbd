"""A customer's files for MMS and voice messages."""

import io
import math
import re
from collections.abc import Collection, Sequence
from pathlib import PurePath
from typing import Any

from django.conf import settings
from django.core import signing
from django.db.models import QuerySet
from django.http import FileResponse
from django.urls import reverse
from django.utils.translation import gettext as _

from accounts.models import Customer
from messaging.files import formats
from messaging.files.models import FileType, MediaFile
from messaging.text import tidy
from panel.errors import Refusal

MAX_UPLOAD = 20 * 2**20
MAX_FILES = 1000
MAX_IN_MESSAGE = 10
PRESET_TYPES = {
    "gif": "image/gif",
    "jpg": "image/jpeg",
    "png": "image/png",
    "pdf": "application/pdf",
    "rtf": "application/rtf",
    "doc": "application/msword",
    "xls": "application/vnd.ms-excel",
    "ppt": "application/vnd.ms-powerpoint",
    "docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "pptx": "application/vnd.openxmlformats-officedocument.presentationml.presentation",
    "mid": "audio/midi",
    "mp3": "audio/mpeg",
    "m3u": "audio/x-mpegurl",
    "wav": "audio/wav",
    "txt": "text/plain",
    "csv": "text/csv",
}


def files_of(customer: Customer | int) -> QuerySet[MediaFile]:
    """Return a customer's files, without loading their content."""
    return MediaFile.objects.of(customer).defer("content")


def add(
    customer: Customer, kind: str, name: str, content: bytes, shrink: bool = False, listed: bool = True
) -> MediaFile:
    """Check a file and store it. `shrink` lets a photo that is too large be made smaller."""
    file = prepare(customer, kind, name, content, shrink, listed)
    file.save()
    return file


def prepare(
    customer: Customer, kind: str, name: str, content: bytes, shrink: bool = False, listed: bool = False
) -> MediaFile:
    """Check and convert a file without storing it. One that comes with a send is stored with that send."""
    if not content or len(content) > MAX_UPLOAD:
        raise Refusal(
            "file_too_large" if content else "file_empty", _("A file must not be empty, or over 20 MB."), field="file"
        )
    if listed and files_of(customer).filter(is_listed=True).count() >= MAX_FILES:
        raise Refusal("too_many_files", _("Remove some of your 1,000 files first."))
    seconds = None
    types = dict(FileType.objects.values_list("extension", "content_type"))
    if kind == MediaFile.Kind.VOICE:
        extension = "wav"
        content, seconds = formats.telephone_wav(content)
    else:
        extension, content = _for_mms(tidy.storable(name), content, shrink, types)
    return MediaFile(
        customer=customer,
        kind=kind,
        name=_name(name, extension),
        content_type=(PRESET_TYPES | types)[extension],
        content=content,
        size=len(content),
        seconds=seconds,
        is_listed=listed,
    )


def keep_received(customer_id: int, name: str, content_type: str, content: bytes) -> int:
    """Store whatever file a phone sent, and return its id. It is only ever served as a download or a picture."""
    name = _name(name, re.sub(r"\W", "", PurePath(name).suffix)[:10] or "bin")
    return MediaFile.objects.create(
        customer_id=customer_id,
        kind=MediaFile.Kind.MMS,
        name=name,
        content_type=content_type,
        content=content,
        size=len(content),
        is_listed=False,
    ).id


def _name(given: str, extension: str) -> str:
    stem = "".join(char for char in PurePath(given).stem if char.isprintable())[:80]
    return f"{stem or 'plik'}.{extension}"


def _for_mms(name: str, content: bytes, shrink: bool, types: Collection[str]) -> tuple[str, bytes]:
    if (extension := formats.extension_of(content, name, types)) is None:
        message = _("An MMS cannot carry this type of file. It can carry: %(types)s.")
        raise Refusal("file_type", message % {"types": ", ".join(sorted(types))}, field="file")
    if len(content) <= formats.MMS_BYTES:
        return extension, content
    is_photo = extension in ("jpg", "png", "gif")
    if not (is_photo and shrink):
        raise too_large(len(content), "file", can_shrink=is_photo)
    return "jpg", formats.shrunk_photo(content)


def too_large(size: int, field: str, **details: Any) -> Refusal:
    """Build the refusal for an MMS of `size` bytes."""
    message = _("An MMS may have at most 300 KB, and this has %(size)d KB.") % {"size": math.ceil(size / 1024)}
    return Refusal("mms_too_large", message, field=field, **details)


def chosen(customer: Customer, ids: Sequence[int], uploads: Sequence[MediaFile] = ()) -> list[MediaFile]:
    """Return a send's files: those that it names in the library, then those that came with it."""
    found = files_of(customer).in_bulk(ids[:MAX_IN_MESSAGE]) if ids else {}
    if len(found) != len(ids) or len(ids) + len(uploads) > MAX_IN_MESSAGE:
        raise Refusal("unknown_file", _("Choose up to 10 different files from your library."), field="files")
    return [*(found[file_id] for file_id in ids), *uploads]


def remove(file: MediaFile) -> None:
    """Take a file off the library's list.

    Sends that name it still go, and their history still shows it.
    """
    MediaFile.unscoped.filter(id=file.id).update(is_listed=False)


def serve(file: MediaFile) -> FileResponse:
    """Answer with a file. Pictures and recordings are shown, and anything else is only downloaded."""
    shown = file.is_image or file.kind == MediaFile.Kind.VOICE
    return FileResponse(
        io.BytesIO(file.content),
        as_attachment=not shown,
        filename=file.name,
        content_type=file.content_type if shown else "application/octet-stream",
    )


def public_url(file_id: int) -> str:
    """Return the signed address from which a carrier can fetch a file. It works for a few days."""
    return settings.CONFIG.url + reverse("public-file", args=[signing.dumps(file_id, salt="file")])
