import hashlib
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.contrib.staticfiles import finders
from django.core.management import BaseCommand, call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from panel import sql

UNUSED_STATIC_FILES = ["redoc*", "rest_framework"]


class Command(BaseCommand):
    help = "Bring the database and the static files up to this version. Safe to repeat."
    requires_system_checks: list[str] = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--start",
            action="store_true",
            help="also apply PANEL_SMPP_URL and PANEL_DEMO, and collect static files, as a start does",
        )

    def handle(self, *args: Any, start: bool, verbosity: int, **options: Any) -> None:
        # Two machines may start at once.
        sql.rows("SELECT pg_advisory_lock(hashtext('prepare'))")
        try:
            executor = MigrationExecutor(connection)
            if executor.migration_plan(executor.loader.graph.leaf_nodes()):
                if verbosity:
                    self.stdout.write("Setting up the database ...")
                call_command("migrate", verbosity=0, skip_checks=True)
            call_command("load_offers")
            call_command("load_messaging", apply_settings=start)
            if start:
                call_command("first_logins")
        finally:
            sql.rows("SELECT pg_advisory_unlock(hashtext('prepare'))")
        if start and settings.STATIC_ROOT:  # Development serves the files from where they are.
            self._collect_static_files()

    def _collect_static_files(self) -> None:
        digest = hashlib.sha256()
        for finder in finders.get_finders():
            for path, storage in sorted(finder.list(UNUSED_STATIC_FILES), key=lambda found: found[0]):
                digest.update(f"{path} {storage.get_modified_time(path)} {storage.size(path)}".encode())
        stamp = settings.STATIC_ROOT / ".version"
        if not (stamp.exists() and stamp.read_text() == digest.hexdigest()):
            call_command("collectstatic", interactive=False, clear=True, ignore=UNUSED_STATIC_FILES, verbosity=0)
            stamp.write_text(digest.hexdigest())
