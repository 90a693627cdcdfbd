"""All of a customer's data as a ZIP, streamed: a file of JSON lines for each table, then its documents and files."""

import io
import itertools
import re
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from django.apps import apps
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import QuerySet
from django.http import HttpRequest, StreamingHttpResponse
from django.utils import timezone

from accounts import audit
from accounts.models import Attachment, Customer, User
from accounts.tenancy import CustomerOwned
from billing.invoices import pdf
from billing.invoices.ksef import delivery, fa3
from billing.invoices.models import Document
from messaging.files.models import MediaFile
from messaging.gateways.models import OneTimeCode, SubmittedPart
from messaging.inbox.models import InboundMessage
from messaging.sends.models import Slice
from messaging.sends.queueing.models import Batch

_INTERNAL = (Batch, Slice, OneTimeCode, SubmittedPart)
_HIDDEN = {"digest", "request_digest", "encrypted_secret", "sort_key", "search"}
_BLOCK = 2000


def download(request: HttpRequest, customer: Customer) -> StreamingHttpResponse:
    """Answer with the ZIP of all of a customer's data, and log the export."""
    audit.record(request, audit.Action.EXPORTED, "everything", customer=customer)
    headers = {"Content-Disposition": f'attachment; filename="export-{timezone.localdate()}.zip"'}
    return StreamingHttpResponse(_zipped(_members(customer)), content_type="application/zip", headers=headers)


def _members(customer: Customer) -> Iterator[tuple[str, Iterable[bytes]]]:
    tables: list[QuerySet[Any]] = [
        Customer.objects.filter(id=customer.id),
        *(
            model.objects.of(customer)
            for model in apps.get_models()
            if issubclass(model, CustomerOwned) and model not in _INTERNAL and not model._meta.proxy
        ),
        InboundMessage.objects.filter(customer=customer),
    ]
    for rows in tables:
        fields = rows.model._meta.concrete_fields
        names = [
            field.attname for field in fields if field.name not in _HIDDEN and not isinstance(field, models.BinaryField)
        ]
        yield f"data/{rows.model._meta.db_table}.jsonl", _lines(rows.values(*names))
    yield (
        "data/accounts_user.jsonl",
        _lines(User.objects.filter(memberships__customer=customer).values("id", "email", "name", "language")),
    )
    for document in delivery.given_by(Document.objects.of(customer), timezone.localdate()).iterator():
        yield f"documents/{pdf.file_name(document)}", [pdf.render(document)]
        if document.is_invoice:
            yield f"documents/{pdf.file_name(document)[:-3]}xml", [fa3.download(document).getvalue()]
    for folder, model in (("files", MediaFile), ("attachments", Attachment)):
        for file_id, name, content in model.objects.of(customer).values_list("id", "name", "content").iterator(5):
            yield f"{folder}/{file_id}-" + re.sub(r"[^\w.-]", "_", name), [bytes(content)]


def _lines(rows: QuerySet[Any, Any]) -> Iterator[bytes]:
    found = rows.iterator(_BLOCK)
    encode = DjangoJSONEncoder(ensure_ascii=False).encode
    while block := list(itertools.islice(found, _BLOCK)):
        yield "".join(encode(row) + "\n" for row in block).encode()


class _Pipe(io.RawIOBase):
    def __init__(self) -> None:
        self._written: list[bytes] = []

    def write(self, data: Any) -> int:
        self._written.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        taken = self._written
        self._written = []
        return b"".join(taken)


def _zipped(members: Iterable[tuple[str, Iterable[bytes]]]) -> Iterator[bytes]:
    with zipfile.ZipFile(pipe := _Pipe(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, blocks in members:
            with archive.open(name, "w", force_zip64=True) as member:
                for block in blocks:
                    member.write(block)
                    yield pipe.take()
    yield pipe.take()
