"""From an uploaded file to an import that is ready to run."""

import dataclasses
import itertools
import shutil
from collections.abc import Iterator

from django.core.files import File
from django.utils import translation
from django.utils.crypto import get_random_string
from django.utils.translation import gettext as _

from accounts.models import Customer
from messaging.contacts.fields import fields_of
from messaging.contacts.imports import vcard
from messaging.contacts.imports.layout import SAMPLE_ROWS, Layout, confirm_numbers, guess_layout, reshaped, sample_of
from messaging.contacts.imports.models import Import
from messaging.contacts.rules import find_group, listed
from messaging.text import tidy
from panel.errors import Refusal
from panel.tables import delimited, files
from panel.tables.files import Sheet

MAX_ROWS = 2_000_000


def receive(customer: Customer, upload: File, encoding: str = "") -> Import:
    """Store a file as a draft, with every guess made. Raises Refusal, and then keeps nothing."""
    if upload.size > files.MAX_BYTES:
        raise files.too_large()
    job = new_import(customer, upload)
    job.folder.mkdir(mode=0o700, parents=True)
    try:
        with (job.folder / "upload").open("wb") as copy:
            shutil.copyfileobj(upload, copy)
        sheets = files.open_sheets(job.folder / "upload", encoding)
        sheets = [vcard.as_table(sheet) if vcard.is_vcard(sheet) else sheet for sheet in sheets]
        job.sheets = [{**dataclasses.asdict(sheet), "path": sheet.path.name} for sheet in sheets if any(sheet.rows())]
        if not job.sheets:
            raise Refusal("file_empty", _("The file is empty."), field="file")
        with_phones = (index for index in range(len(job.sheets)) if "phone" in guess(job, index).targets)
        set_layout(job, guess(job, next(with_phones, 0)))
        job.save()
    except BaseException:
        shutil.rmtree(job.folder)
        raise
    return job


def new_import(customer: Customer, upload: File) -> Import:
    name = tidy.storable(upload.name or "")[:200]
    return Import(
        customer=customer, file_name=name, storage_key=get_random_string(24), language=translation.get_language()
    )


def sheet_of(job: Import, index: int) -> Sheet:
    return Sheet(**job.sheets[index] | {"path": job.folder / job.sheets[index]["path"]})


def guess(job: Import, sheet: int, header_row: int | None = None) -> Layout:
    sample = sample_of(sheet_of(job, sheet).rows())
    layout = guess_layout(sample, fields_of(job.customer_id), header_row)
    if len(sample) == SAMPLE_ROWS:
        confirm_numbers(layout, sheet_of(job, sheet).rows())
    return dataclasses.replace(layout, sheet=sheet)


def set_layout(job: Import, layout: Layout) -> None:
    job.layout = dataclasses.asdict(layout)
    job.lines = delimited.count_lines(sheet_of(job, layout.sheet).path)
    if job.lines > MAX_ROWS and next(itertools.islice(data_rows(job), MAX_ROWS, None), None):
        raise too_many_rows()


def too_many_rows() -> Refusal:
    return Refusal("too_many_rows", _("A file may have at most 2,000,000 rows. Split it."), status=413, field="file")


def data_rows(job: Import) -> Iterator[delimited.Row]:
    layout = Layout(**job.layout)
    rows = itertools.dropwhile(lambda row: row[0] < layout.first_row, sheet_of(job, layout.sheet).rows())
    return reshaped(rows, layout.shape)


def check_ready(job: Import) -> None:
    targets = [target for target in job.layout["targets"] if target and not target.startswith("new:")]
    if "phone" not in targets:
        raise Refusal("no_phone_column", _("No column with phone numbers was found."))
    if len(targets) > len(set(targets)):
        raise Refusal("column_repeated", _("Two columns go into the same field. Skip one of them."))
    if group := find_group(job.customer, job.group_name):
        listed(group)
