"""Writing an import's rows into contacts, some thousands at a time, within one transaction."""

import json
from collections.abc import Iterable

from django.utils import timezone

from messaging.contacts.imports.models import FaultyRow, Import
from messaging.contacts.imports.records import BadRow, Record, RecordReader
from messaging.contacts.models import Contact
from messaging.optouts.models import OptOut
from messaging.optouts.rules import opt_out
from panel import sql
from panel.tables.delimited import Row

_COLUMNS = "phone, country, network, line, first_name, last_name, email, fields, consent_source, consent_at"
_STAGE = f"CREATE TEMPORARY TABLE staged ON COMMIT DROP AS SELECT {_COLUMNS} FROM contacts_contact WITH NO DATA"
# A blank never erases a value. Consent from the form is only for those who have none on record.
_MERGE = """
    WITH merged AS (
        INSERT INTO contacts_contact AS old (
            customer_id, last_import, created_at, phone, country, network, line,
            first_name, last_name, email, fields, consent_source, consent_at
        )
        SELECT %(customer)s, %(import)s, %(now)s, phone, country, network, line, first_name, last_name, email, fields,
               coalesce(nullif(consent_source, ''), %(consent)s),
               coalesce(consent_at, CASE WHEN consent_source || %(consent)s <> '' THEN %(now)s END)
        FROM staged ORDER BY phone COLLATE "C"
        ON CONFLICT (customer_id, phone) DO UPDATE SET
            last_import = excluded.last_import,
            first_name = coalesce(nullif(excluded.first_name, ''), old.first_name),
            last_name = coalesce(nullif(excluded.last_name, ''), old.last_name),
            email = coalesce(nullif(excluded.email, ''), old.email),
            fields = old.fields || excluded.fields,
            (consent_source, consent_at) = (
                SELECT CASE WHEN kept THEN old.consent_source ELSE excluded.consent_source END,
                       CASE WHEN kept THEN old.consent_at ELSE excluded.consent_at END
                FROM (SELECT old.consent_at IS NOT NULL AND (
                    excluded.consent_at IS NULL OR excluded.consent_at = %(now)s
                    OR excluded.consent_at <= old.consent_at
                ) AS kept) choice
            )
        RETURNING id, xmax = 0 AS is_new
    ), grouped AS (
        INSERT INTO contacts_member (group_id, customer_id, contact_id)
        SELECT %(group)s, %(customer)s, id FROM merged WHERE %(group)s::bigint IS NOT NULL ON CONFLICT DO NOTHING
    ) SELECT count(*) FILTER (WHERE is_new) FROM merged
"""


class Merger:
    def __init__(self, job: Import, reader: RecordReader) -> None:
        self._job = job
        self._reader = reader
        self._now = timezone.now()
        self._good_rows = 0
        self._opted_out: list[str] = []  # Addresses, and each chunk's numbers, comma-separated to save memory.
        sql.rows(_STAGE)
        sql.rows("SET LOCAL gin_pending_list_limit = '16MB'")  # Fewer, larger merges into the search index.

    def add(self, rows: Iterable[Row]) -> None:
        job = self._job
        records: dict[str, Record] = {}
        faults = []
        for number, cells in rows:
            try:
                record = self._reader.read(cells)
            except BadRow as error:
                job.rejected_count += 1
                faults.append((number, error.args[0], False, cells))
                continue
            self._good_rows += 1
            if record.warning:
                job.warning_count += 1
                faults.append((number, record.warning, True, cells))
            if record.basics.get("opted_out") is False:
                del record.basics["opted_out"]
            if record.basics.get("email_opted_out") and "email" in record.basics:
                self._opted_out.append(record.basics["email"].lower())
            earlier = records.setdefault(record.phone.e164, record)
            earlier.basics.update(record.basics)
            earlier.custom.update(record.custom)
        self._merge(records)
        sql.copy(
            FaultyRow._meta.db_table,
            'customer_id, source_id, "row", code, imported, cells',
            (
                (job.customer_id, job.id, *fault, json.dumps([cell[:500] for cell in cells[:200]]))
                for *fault, cells in faults
            ),
        )

    def finish(self) -> None:
        job = self._job
        touched = Contact.objects.of(job.customer_id).filter(last_import=job.id).count()
        job.updated = touched - job.created
        job.duplicates = self._good_rows - touched
        sql.rows("DROP TABLE staged")
        sql.rows("SELECT gin_clean_pending_list('contact_search')")
        # Last, because a bind that stores a STOP from one of these numbers waits until the import commits.
        opt_out(job.customer_id, (phone for some in self._opted_out for phone in some.split(",")), OptOut.Source.IMPORT)

    def _merge(self, records: dict[str, Record]) -> None:
        job = self._job
        sql.rows("TRUNCATE staged")
        sql.copy("staged", _COLUMNS, map(self._staged, records.values()))
        parameters = {"customer": job.customer_id, "import": job.id, "group": job.group_id, "now": self._now}
        job.created += sql.value(_MERGE, parameters | {"consent": job.consent_source})
        if opted_out := [phone for phone, record in records.items() if "opted_out" in record.basics]:
            self._opted_out.append(",".join(opted_out))

    def _staged(self, record: Record) -> tuple[object, ...]:
        get = record.basics.get
        custom = json.dumps(record.custom) if record.custom else "{}"
        # A date of consent with no source still counts as consent, so the file is named as its source.
        source = get("consent_source") or (
            get("consent_at") and (self._job.consent_source or self._job.file_name[:200])
        )
        names = get("first_name", ""), get("last_name", ""), get("email", "")
        return record.phone.e164, *record.phone.direction, *names, custom, source or "", get("consent_at")
