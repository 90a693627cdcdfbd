"""Running an import in a worker. It is one transaction, so it happens whole or not at all."""

import contextlib
import itertools
import shutil
from collections import Counter
from datetime import timedelta

from django.db import transaction
from django.utils import timezone, translation
from django.utils.translation import gettext as _
from redis import RedisError

from messaging.contacts.fields import add_field, fields_of, key_for
from messaging.contacts.imports import uploads
from messaging.contacts.imports.layout import EXISTING, NEW, Layout, is_birthday
from messaging.contacts.imports.merging import Merger
from messaging.contacts.imports.models import CAUSES, FaultyRow, Import
from messaging.contacts.imports.records import RecordReader
from messaging.contacts.models import Field
from messaging.contacts.rules import ensure_group
from messaging.preferences.models import preferences_of
from panel import sql
from panel.broker import redis_client
from panel.errors import Refusal

CHUNK_ROWS = 10_000
MAX_ATTEMPTS = 3
DRAFTS_KEPT = timedelta(days=1)
RESULTS_KEPT = timedelta(days=30)


def run(import_id: int) -> bool:
    """Run an import to its end. Returns False if it has ended already, or one of the customer's is under way."""
    job = Import.unscoped.filter(id=import_id, status=Import.Status.RUNNING).first()
    if job is None:
        return False
    with sql.try_lock("import", job.customer_id) as locked, translation.override(job.language):
        job.refresh_from_db()
        if not locked or job.status != Import.Status.RUNNING:
            return False
        job.attempts += 1
        job.save(update_fields=["attempts"])  # Committed first, so that a file which kills the worker is given up.
        try:
            if job.attempts > MAX_ATTEMPTS or not job.folder.exists():
                raise Refusal(
                    "interrupted", _("The import kept being interrupted, and nothing was changed. Try again.")
                )
            _import(job)
        except Refusal as refusal:
            job.refresh_from_db()
            fail(job, refusal)
    shutil.rmtree(job.folder, ignore_errors=True)
    return True


def fail(job: Import, refusal: Refusal) -> None:
    job.status = Import.Status.FAILED
    job.error_code = refusal.code
    job.error = str(refusal)
    job.save()


def progress(job: Import) -> int:
    """In percent."""
    if job.status != Import.Status.RUNNING:
        return 100
    try:
        return int(redis_client().get(f"import:{job.id}") or 0)
    except RedisError:
        return 0


@transaction.atomic
def _import(job: Import) -> None:
    uploads.check_ready(job)
    layout = Layout(**job.layout)
    beginning = transaction.savepoint()
    job.group = ensure_group(job.customer, job.group_name) if job.group_name else None
    add_country_code = preferences_of(job.customer.id).add_country_code
    merger = Merger(
        job, RecordReader(layout.targets, _custom_fields(job, layout), layout.month_first, add_country_code)
    )
    rows = uploads.data_rows(job)
    seen = 0
    while chunk := list(itertools.islice(rows, CHUNK_ROWS)):
        seen += len(chunk)
        if seen > uploads.MAX_ROWS:
            raise uploads.too_many_rows()
        merger.add(chunk)
        with contextlib.suppress(RedisError):
            redis_client().set(f"import:{job.id}", min(99, 100 * chunk[-1][0] // job.lines), ex=3600)
    merger.finish()
    if job.created or job.updated:
        job.status = Import.Status.DONE
        job.save()
        if seen > CHUNK_ROWS:  # Until autovacuum comes round, a campaign would be planned for empty tables.
            sql.rows("ANALYZE (SKIP_LOCKED) contacts_contact (customer_id, id), contacts_member")
    else:
        _fail_keeping_reasons(job, beginning)


def _fail_keeping_reasons(job: Import, beginning: str) -> None:
    """The new group and fields go, but the first of the refused rows stay to say why."""
    faults = list(job.faulty_rows.order_by("id")[:CHUNK_ROWS])
    transaction.savepoint_rollback(beginning)
    FaultyRow.unscoped.bulk_create(faults)
    commonest = Counter(fault.code for fault in faults).most_common(1)
    why = str(CAUSES[commonest[0][0]]) if commonest else _("There are no rows below the header.")
    job.group = None
    fail(job, Refusal("no_contacts", _("No contact was found in the file.") + " " + why))


def _custom_fields(job: Import, layout: Layout) -> dict[int, Field]:
    fields = fields_of(job.customer_id)
    custom: dict[int, Field] = {}
    for index, (label, target) in enumerate(zip(layout.labels, layout.targets, strict=True)):
        if target.startswith(NEW):
            label = label or _("Column %(number)d") % {"number": index + 1}
            key = "birthday" if is_birthday(label) and "birthday" not in fields else key_for(label)
            if key in fields and (fields[key] in custom.values() or fields[key].type != target.removeprefix(NEW)):
                label = f"{label[:55]} {index + 1}"
                key = f"{key[:32]}_{index + 1}"
            custom[index] = fields[key] = fields.get(key) or add_field(
                job.customer, label, target.removeprefix(NEW), key
            )
        elif target.startswith(EXISTING):
            if target.removeprefix(EXISTING) not in fields:
                raise Refusal(
                    "unknown_field", _("There is no field “%(key)s”.") % {"key": target.removeprefix(EXISTING)}
                )
            custom[index] = fields[target.removeprefix(EXISTING)]
    return custom


def forget_old() -> None:
    now = timezone.now()
    drafts = Import.unscoped.filter(status=Import.Status.DRAFT, created_at__lt=now - DRAFTS_KEPT)
    for job in (drafts | Import.unscoped.filter(created_at__lt=now - RESULTS_KEPT))[:100]:
        shutil.rmtree(job.folder, ignore_errors=True)
        job.delete()
