"""A backup is a ZIP of every table in COPY's text format, the uploaded files and the generated keys.

It names the migrations that made its tables, so any later release on any supported PostgreSQL can read it.
"""

import contextlib
import hashlib
import io
import json
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from django.conf import settings
from django.core.management import call_command
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from panel import sql
from panel.home import SetupError, write_private

FORMAT = 1
FOLDERS = ("files", "keys")
MANIFEST = "manifest.json"
_COLUMNS = """
    SELECT relname::text, string_agg(quote_ident(attname), ', ' ORDER BY attnum)
    FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
    WHERE relnamespace = current_schema()::regnamespace AND relkind = 'r' AND relname <> 'django_migrations'
    AND attnum > 0 AND NOT attisdropped AND attgenerated = '' GROUP BY 1 ORDER BY 1
"""
_SEQUENCES = "SELECT sequencename::text, last_value FROM pg_sequences WHERE schemaname = current_schema()"


def write_backup(target: Path) -> None:
    """The installation may be running: all tables are read as of one moment. The file appears only when whole."""
    home = settings.CONFIG.home
    with tempfile.NamedTemporaryFile(dir=target.parent, prefix=".backup-", delete=False) as draft:
        try:
            with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                archive.writestr(MANIFEST, json.dumps(_write_tables(archive), indent=1))
                for path in (each for folder in FOLDERS for each in (home / folder).rglob("*") if each.is_file()):
                    with contextlib.suppress(FileNotFoundError):  # An import has just finished with it.
                        archive.write(path, path.relative_to(home.path))
            draft.flush()
            os.fsync(draft.fileno())
            os.replace(draft.name, target)
        finally:
            Path(draft.name).unlink(missing_ok=True)


@transaction.atomic(durable=True)
def _write_tables(archive: zipfile.ZipFile) -> dict[str, Any]:
    sql.rows("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
    tables = dict(sql.rows(_COLUMNS))
    for table, columns in tables.items():
        with (
            archive.open(f"tables/{table}", "w", force_zip64=True) as member,
            io.BufferedWriter(member, 2**20) as buffer,
            connection.cursor() as cursor,
            cursor.copy(f"COPY {table} ({columns}) TO STDOUT") as rows,
        ):
            buffer.writelines(rows)
    return {
        "format": FORMAT,
        "made_at": timezone.now().isoformat(),
        "key": _fingerprint(settings.SECRET_KEY),
        "migrations": sorted(MigrationRecorder(connection).applied_migrations()),
        "tables": tables,
        "sequences": {name: value for name, value in sql.rows(_SEQUENCES) if value and "django_migrations" not in name},
    }


@contextlib.contextmanager
def restoring(source: Path) -> Iterator[None]:
    """Replaces the whole database and migrates it, in one transaction that the block is part of."""
    try:
        with zipfile.ZipFile(source) as archive, transaction.atomic():
            manifest = json.loads(archive.read(MANIFEST))
            _check_key(archive, manifest)
            _rebuild(manifest)
            _read_tables(archive, manifest)
            call_command("migrate", verbosity=0, skip_checks=True)
            yield
            _read_files(archive)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, json.JSONDecodeError):
        raise SetupError(f"{source} is not a backup, or is damaged. Nothing was changed.") from None


def _check_key(archive: zipfile.ZipFile, manifest: Mapping[str, Any]) -> None:
    stored = archive.read("keys/secret-key").decode().strip() if "keys/secret-key" in archive.namelist() else ""
    if _fingerprint(settings.CONFIG.secret_key or stored) != manifest["key"]:
        raise SetupError("Set PANEL_SECRET_KEY as it was when the backup was made: stored passwords depend on it.")


def _rebuild(manifest: Mapping[str, Any]) -> None:
    """Empty tables, as the backup's release had them."""
    migrations = [(app, name) for app, name in manifest["migrations"]]
    if manifest["format"] > FORMAT or set(migrations) - MigrationExecutor(connection).loader.disk_migrations.keys():
        raise SetupError("This backup was made by a later release. Upgrade first.")
    sql.rows(f"DROP TABLE IF EXISTS {', '.join(['django_migrations', *dict(sql.rows(_COLUMNS))])} CASCADE")
    executor = MigrationExecutor(connection)
    plan = executor.migration_plan(executor.loader.graph.leaf_nodes(), clean_start=True)
    executor.migrate(None, [(each, False) for each, _backwards in plan if (each.app_label, each.name) in migrations])
    sql.rows(f"TRUNCATE {', '.join(dict(sql.rows(_COLUMNS)))}")


def _read_tables(archive: zipfile.ZipFile, manifest: Mapping[str, Any]) -> None:
    sql.rows("SET CONSTRAINTS ALL DEFERRED")
    for table, columns in dict(sql.rows(_COLUMNS)).items():
        stored = manifest["tables"][table]
        if set(stored.split(", ")) != set(columns.split(", ")):
            raise SetupError(f"The backup's table {table} is not what its migrations make. Nothing was changed.")
        with (
            archive.open(f"tables/{table}") as member,
            connection.cursor() as cursor,
            cursor.copy(f"COPY {table} ({stored}) FROM STDIN") as rows,
        ):
            shutil.copyfileobj(member, rows)
    for name, value in manifest["sequences"].items():
        sql.rows("SELECT setval(quote_ident(%s), %s)", [name, value])
    connection.check_constraints()
    sql.rows(f"ANALYZE {', '.join(dict(sql.rows(_COLUMNS)))}")


def _read_files(archive: zipfile.ZipFile) -> None:
    for path in map(PurePosixPath, archive.namelist()):
        if path.parts[0] in FOLDERS and ".." not in path.parts:
            target = settings.CONFIG.home.folder(path.parts[0]).joinpath(*path.parts[1:])
            target.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_private(target, archive.read(str(path)))


def _fingerprint(key: str) -> str:
    return hashlib.sha256(f"backup:{key}".encode()).hexdigest()[:16]
